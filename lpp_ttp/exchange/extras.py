"""JSON files, and the version of what lpp_ttp adds to another program's format."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from lpp_ttp.model import Fault, InputError
from lpp_ttp.tables.decoding import read_text

EXTRAS_FORMAT = 1


def read_json(path: Path, keys: Iterable[str] = (), remedy: str = "") -> Any:
    """The content of a JSON file. It is refused with `remedy` if it lacks any of the top-level `keys`."""
    return parse_json(path.name, read_text(path), keys, remedy)


def parse_json(file: str, text: str, keys: Iterable[str] = (), remedy: str = "") -> Any:
    """Like `read_json`, for the text of a file."""
    try:
        data = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(Fault(file, f"is not valid JSON ({error}).", "Export the file again.")) from error
    if missing := [key for key in keys if not isinstance(data, dict) or key not in data]:
        raise InputError(Fault(file, f"lacks {', '.join(missing)}.", remedy))
    return data


def require_format(file: str, version: object) -> None:
    """Refuse a file in which lpp_ttp's own additions have another format version."""
    if version != EXTRAS_FORMAT:
        cause = f"it has lpp_ttp's format {version}, and this lpp_ttp reads format {EXTRAS_FORMAT}."
        raise InputError(Fault(file, cause, "Upgrade lpp_ttp."))
