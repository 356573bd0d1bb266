"""Helpers for the tests of studies."""

from dataclasses import fields

from lpp_ttp.model import Railway


def content(study):
    """What a study means, however it was written."""
    return [getattr(study, part.name) for part in fields(Railway)]
