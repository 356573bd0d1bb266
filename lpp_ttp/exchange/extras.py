"""JSON files, and the version of what lpp_ttp adds to another program's format."""

import json
from pathlib import Path
from typing import Any

from lpp_ttp.model import Fault, InputError
from lpp_ttp.tables.decoding import read_text

EXTRAS_FORMAT = 1


def read_json(path: Path) -> Any:
    try:
        return json.loads(read_text(path))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(Fault(path.name, f"is not valid JSON ({error}).", "Export the file again.")) from error


def require_format(file: str, version: object) -> None:
    """What lpp_ttp adds to another program's format has a version of its own."""
    if version != EXTRAS_FORMAT:
        cause = f"it has lpp_ttp's format {version}, and this lpp_ttp reads format {EXTRAS_FORMAT}."
        raise InputError(Fault(file, cause, "Upgrade lpp_ttp."))
