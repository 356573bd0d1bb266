"""The result of `explain`, and its folder."""

import re
from dataclasses import dataclass
from pathlib import Path

from lpp_ttp.api.result import Result
from lpp_ttp.formats.result.folder import write_result
from lpp_ttp.formats.study.folder import StrPath, Study
from lpp_ttp.model import Fault, InputError
from lpp_ttp.model.result_tables import RemedyRow

FILE = "remedies.csv"
_FOLDER = re.compile(r"remedy-\d+")


@dataclass(frozen=True)
class Remedy:
    """Changes in words, and the verified result of the changed study, which is `result.study`.

    `minimal` says that no change can be left out, and `hours_won` compares with the study as it is. Each is None
    where the other question was asked.
    """

    changes: tuple[str, ...]
    kinds: tuple[str, ...]
    result: Result
    minimal: bool | None = None
    hours_won: float | None = None

    def __str__(self) -> str:
        text = "; ".join(self.changes)
        return text[:1].upper() + text[1:]


@dataclass(frozen=True, repr=False)
class Explanation(Result):
    """The result for the study as it is, with its remedies, the best first. `table("remedies")` lists them."""

    remedies: tuple[Remedy, ...] = ()

    def save(self, folder: StrPath, *, report: bool = True, overwrite: bool = False) -> None:
        """Write the result folder, with remedies.csv and a folder for each changed study.

        Args:
            folder: Where to write it.
            report: Whether to draw report.html too.
            overwrite: Whether to replace files that lpp_ttp did not write, rather than raise `InputError`.
        """
        folder = Path(folder)
        require_apart(self.study, folder)

        def add(fresh: Path) -> None:
            for row, remedy in zip(self.answer.tables["remedies"], self.remedies, strict=True):
                remedy.result.study.save(fresh / row.study)
                remedy.result.save(fresh / row.study / "result", report=False)
            if report:
                self._add_report(fresh)

        write_result(folder, self.study, self.answer, self.run, add, overwrite)

    def _repr_html_(self) -> str:
        from lpp_ttp.report.graphics.markup import tag

        def effect(remedy: Remedy) -> str:
            if remedy.hours_won is not None:
                return f"saves {remedy.hours_won:,.2f} passenger hours"
            hours = remedy.result.passenger_hours
            return "leaves some passengers behind" if hours is None else f"{hours:,.2f} passenger hours"

        listed = [tag("li", f"{remedy} ({effect(remedy)})") for remedy in self.remedies]
        head = tag("p", tag("strong", "Remedies, the best first" if listed else "No remedy was found."))
        return f"<div>{head}{tag('ol', *listed)}{super()._repr_html_()}</div>"


def require_apart(study: Study, folder: Path) -> None:
    """Explaining a remedy's study into the folder that holds it would replace that very study."""
    if study.folder and study.folder.parent == folder.resolve() and _FOLDER.fullmatch(study.folder.name):
        raise InputError(Fault(str(folder), "the study is one of the remedies in this folder.", "Name another folder."))


def remedy_row(number: int, remedy: Remedy, base: Result) -> RemedyRow:
    """The row of remedies.csv. `base` is the result of the study as it is."""

    def less(one: float | None, other: float | None) -> float | None:
        return None if one is None or other is None else round(max(one - other, 0), 4)

    changed, kinds = remedy.result, ", ".join(remedy.kinds)
    row = RemedyRow(number, str(remedy), kinds, less(changed.passenger_hours, 0), study=f"remedy-{number}")
    if remedy.minimal is None:
        least, most = less(base.bound_hours, changed.passenger_hours), less(base.passenger_hours, changed.bound_hours)
        return row._replace(hours_won=less(remedy.hours_won, 0), won_at_least=least, won_at_most=most)
    connects_all = "no" if changed.timetable_hours is None else "yes"
    return row._replace(connects_all=connects_all, minimal="yes" if remedy.minimal else "no")
