"""What goes wrong: bad input, and results that fail verification."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches


@dataclass(frozen=True, slots=True)
class Fault:
    """One fault of the input. Rows count as in a spreadsheet, so the header is usually row 1."""

    file: str
    cause: str
    remedy: str
    row: int | None = None
    column: str | None = None

    def __str__(self) -> str:
        place = self.file
        if self.row is not None:
            place += f", row {self.row}"
        if self.column is not None:
            place += f', column "{self.column}"'
        return f"{place}: {self.cause}\n  {self.remedy}"


class InputError(ValueError):
    """The input cannot be used. `faults` holds everything that is wrong with it."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


class VerificationError(RuntimeError):
    """A solver's answer broke a rule. This is a defect of lpp_ttp, never of the study."""


def closest(word: str, known: Iterable[str]) -> str:
    """A hint such as ` (closest match: "OL")`, or nothing."""
    by_lower = {name.lower(): name for name in known}
    matches = get_close_matches(word.lower(), by_lower, n=1, cutoff=0.5)
    return f' (closest match: "{by_lower[matches[0]]}")' if matches else ""


def require_choice(option: str, value: object, choices: Iterable[str]) -> None:
    """Refuse an option of a function or command that is none of its choices."""
    choices = list(choices)
    if value not in choices:
        raise InputError(Fault(option, f'"{value}" is not a choice.', f"Use one of: {', '.join(choices)}."))
