"""Turns the bytes of a text file into text, whatever program saved it."""

import codecs
import logging
import re
import unicodedata
from pathlib import Path

from lpp_ttp.model import Fault, InputError
from lpp_ttp.tables import limits

logger = logging.getLogger(__name__)

# UTF-32 comes first, since its mark starts like that of UTF-16.
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
REMEDY = 'Save it as UTF-8. For the tables of a study, you can name the code page instead: files.encoding = "cp1250".'
# What other code pages look like when they are read as the western one: runs of accents, or symbols within words.
NOT_WESTERN = re.compile(
    r"\ufffd|[^\x00-\x7f\xa0]{4}|[A-Za-z][¹³¼½¾±¶¥£¯¿‡†‰ƒ][a-z]|[ƒ‡†‰¤¦¨¬¯\u02c6\u02dc][^\x00-\x7f]"
)
INVISIBLE = str.maketrans({"\xa0": " ", "\u202f": " ", "\u200b": None, "\ufeff": None, "\x00": None})


def tidy(text: str) -> str:
    """One spelling of text that looks the same: composed accents, plain spaces, nothing around it."""
    if text.isascii() and text.isprintable():
        return text.strip()
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", text.translate(INVISIBLE)).strip()


def folded(text: str) -> str:
    """For comparing keywords, whatever the case and width of their letters."""
    return unicodedata.normalize("NFKC", text).casefold()


def read_bytes(path: Path) -> bytes:
    """The content of a file that is not too large."""
    try:
        limits.FILE_BYTES.check(path.name, path.stat().st_size)
        with path.open("rb") as file:
            data = file.read(limits.FILE_BYTES.most + 1)  # a pipe has no size
    except OSError as error:
        raise InputError(Fault(str(path), f"cannot be read ({error.strerror}).", "Check the path.")) from error
    limits.FILE_BYTES.check(path.name, len(data))
    return data


def read_text(path: Path, encoding: str | None = None) -> str:
    """The text of a file. `encoding` is its code page if it is not Unicode."""
    return decode(read_bytes(path), path.name, encoding)


def marked_encoding(start: bytes) -> str | None:
    """The encoding that the first bytes of a file show by a mark, or by the zeros of UTF-16."""
    for mark, encoding in MARKS:
        if start.startswith(mark):
            return encoding
    for zeros, others, encoding in ((start[1:8:2], start[:8:2], "utf-16-le"), (start[:8:2], start[1:8:2], "utf-16-be")):
        if zeros == bytes(4) and all(others):
            return encoding
    return None


def decode(data: bytes, file: str, encoding: str | None = None) -> str:
    """`encoding` is the code page of a file that is not Unicode. Without it, only the western one is tried."""
    marked = marked_encoding(data[:8])
    try:
        return data.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        row = data.count(b"\n", 0, error.start) + 1
        if marked:
            raise InputError(Fault(file, f"is not the {marked} that it starts as.", "Save it again.", row)) from error
    if encoding:
        try:
            return data.decode(encoding)
        except (LookupError, UnicodeError) as error:
            raise InputError(Fault(file, f'cannot be read in the encoding "{encoding}".', REMEDY, row)) from error
    text = data.decode("cp1252", "replace")
    words = re.findall(r"[^\s,;\"]*[^\x00-\x7f][^\s,;\"]*", "\n".join(_foreign_lines(text)))
    sample = words[0] if words else ""
    if NOT_WESTERN.search(text) or any(len(word) > 2 and not re.search(r"[\x00-\x7f]", word) for word in words):
        cause = f'is not UTF-8, and its code page is unknown (as Windows-1252 it would read "{sample}").'
        raise InputError(Fault(file, cause, REMEDY, row))
    if re.search(rb"[\xc2-\xc5][\x80-\xbf]|\xe2[\x80-\xbf]{2}", data):
        raise InputError(Fault(file, "mixes UTF-8 with a code page.", "Type this row's accents again.", row))
    message = '%s is not UTF-8, so it is read as Windows-1252: row %d has "%s". If that is wrong: %s'
    logger.warning(message, file, row, sample, REMEDY)
    return text


def _foreign_lines(text: str) -> list[str]:
    return [line[:500] for line in text.split("\n", 100_000)[:100_000] if not line.isascii()][:200]
