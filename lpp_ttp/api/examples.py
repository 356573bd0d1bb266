"""The studies that ship with the package."""

from pathlib import Path

from lpp_ttp.formats.study import Study, load_study
from lpp_ttp.model.errors import require_choice


def example_folder(name: str) -> Path:
    package = Path(__file__).parents[1]
    # A wheel has the data inside the package, and a checkout beside it.
    data = package / "data" if (package / "data").is_dir() else package.parent / "data"
    require_choice("example", name, sorted(path.parent.name for path in data.glob("*/study.toml")))
    return data / name


def example(name: str) -> Study:
    """A shipped study: "five-stations" or "mountain"."""
    return load_study(example_folder(name))
