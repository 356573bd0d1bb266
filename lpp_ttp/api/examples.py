"""The studies that ship with the package."""

from pathlib import Path

from lpp_ttp.api.expansion import expand_study
from lpp_ttp.formats.study.folder import Study, load_study
from lpp_ttp.model import require_choice

EXPANDED = {"mountain-blocks": "mountain"}
"""These are made on demand, by giving another example a synthetic layout."""


def example_folder(name: str) -> Path:
    """Where a shipped study lies."""
    package = Path(__file__).parents[1]
    # A wheel has the data inside the package, and a checkout beside it.
    data = package / "data" if (package / "data").is_dir() else package.parent / "data"
    require_choice("example", name, sorted([*EXPANDED, *(path.parent.name for path in data.glob("*/study.toml"))]))
    return data / EXPANDED.get(name, name)


def example(name: str) -> Study:
    """A shipped study.

    Args:
        name: The six stations of "valley", the 58 of "mountain", its microscopic twin "mountain-blocks", or
            the abstract "five-stations". All are invented.
    """
    study = load_study(example_folder(name))
    return expand_study(study) if name in EXPANDED else study
