"""Numbers as different countries write them."""

import re
import unicodedata
from collections.abc import Iterable

PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
DECIMAL = re.compile(r"[+-]?\d+([.,])\d+")
TWO_READINGS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?P<mark>['\u2019 .,])\d{3}((?P=mark)\d{3})*((?!(?P=mark))[.,]\d+)?")


def decimal_mark(cells: Iterable[str], separator: str) -> tuple[str, set[str]]:
    """The mark that a file's numbers use, or "" if they use both. Only numbers such as 1,234 depend on it.

    With it come those of them that no other number of the file proves to be decimals.
    """
    places, doubtful = dict[str, set[int]](), set[str]()
    for cell in cells:
        if match := DECIMAL.fullmatch(cell):
            if TWO_READINGS.fullmatch(cell):
                doubtful.add(cell)
            else:
                places.setdefault(match[1], set()).add(len(cell) - match.end(1))
    if len(places) == 1:
        mark, counts = places.popitem()
        # Who writes 40.5 has no reason to write 1.250 for 1.25.
        return mark, {cell for cell in doubtful if cell.endswith("0") and 3 not in counts}
    marks = {cell[-4] for cell in doubtful}
    if places or len(marks) > 1:
        return "." if separator == "," else "", doubtful
    # Spreadsheets write semicolons where the comma is the decimal mark.
    return "," if separator == ";" and "," in marks else ".", doubtful


def is_ambiguous(text: str, decimal: str) -> bool:
    """Whether the mark in a number such as 1,234 could set off thousands, given the file's decimal mark."""
    match = TWO_READINGS.fullmatch(text)
    return match is not None and match[1] != decimal


def plain_number(text: str) -> str | None:
    """A number with a decimal point and no grouping, or None if the text is no number."""
    if PLAIN.fullmatch(text):
        return text
    text = unicodedata.normalize("NFKC", text).replace("\u2212", "-")
    if not TWO_READINGS.fullmatch(text) and (match := GROUPED.fullmatch(text)):
        text = text.replace(match["mark"], "")
    text = text.replace(",", ".")
    return text if PLAIN.fullmatch(text) else None


def in_seconds(text: str) -> str:
    """A duration such as 2:30, 1:02:30, :48 or 150 s as its seconds. Other text stays as it is."""
    text = re.sub(r"(?<=\d) ?s$", "", text)
    if re.fullmatch(r":\d{1,9}", text):
        return str(60 * int(text[1:]))
    if re.fullmatch(r"\d{1,9}(:[0-5]\d){1,2}", text):
        return str(sum(int(part) * 60**power for power, part in enumerate(reversed(text.split(":")))))
    return text


def number_in(text: str) -> float | None:
    """The value of a number or a duration, or None if the text is neither."""
    plain = plain_number(in_seconds(text))
    return None if plain is None else float(plain)
