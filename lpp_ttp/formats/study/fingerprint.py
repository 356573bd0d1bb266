"""Tells whether two studies ask the same question."""

import hashlib
import json

from lpp_ttp.formats.study.folder import Study
from lpp_ttp.formats.study.settings import decisive_settings


def fingerprint(study: Study) -> str:
    """A hash of the study's settings and tables, whatever their files are called and however they are saved."""
    # Projects are only proposals, so listing them makes no result stale.
    tables = {name: table.records() for name, table in study.tables.items() if name != "projects"}
    content = [decisive_settings(study.settings), tables]
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
