"""Numbers as different countries write them."""

import logging
import re
import unicodedata
from collections.abc import Iterable

logger = logging.getLogger(__name__)

PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
DECIMAL = re.compile(r"[+-]?\d+([.,])\d+")
TWO_READINGS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?P<mark>['\u2019 .,])\d{3}((?P=mark)\d{3})*((?!(?P=mark))[.,]\d+)?")


def decimal_mark(file: str, cells: Iterable[str], separator: str) -> str:
    """The mark that a file's numbers use, or "" if they use both. Only numbers such as 1,234 depend on it."""
    certain, doubtful = set(), dict[str, str]()
    for cell in cells:
        if match := DECIMAL.fullmatch(cell):
            if TWO_READINGS.fullmatch(cell):
                doubtful.setdefault(match[1], cell)
            else:
                certain.add(match[1])
    if len(certain) == 1:
        return certain.pop()
    if certain or len(doubtful) > 1:
        return "." if separator == "," else ""
    if separator == ";" and "." in doubtful:
        logger.warning("%s: the point in numbers such as %s is read as a decimal point.", file, doubtful["."])
    # Spreadsheets write semicolons where the comma is the decimal mark.
    return "," if separator == ";" and "," in doubtful else "."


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
