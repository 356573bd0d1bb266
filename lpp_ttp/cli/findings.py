"""How a command prints and saves the answer to a question."""

from pathlib import Path
from typing import TYPE_CHECKING

from lpp_ttp.cli.shared import EXIT_STATUS

if TYPE_CHECKING:
    from lpp_ttp.api.finding import Finding


def check_out(folder: Path | None) -> None:
    """Refuse, before any long work, a folder that the answer could not be saved in."""
    from lpp_ttp.formats.result.finding import check_replaceable

    if folder:
        check_replaceable(folder)


def deliver_finding(finding: "Finding", folder: Path | None) -> int:
    """Show the answer, save it if there is a folder, and give the exit status of its figure "status", if any."""
    print(finding)
    if folder:
        finding.save(folder)
        print(f"Written to {folder}")
    return EXIT_STATUS.get(finding.figures.get("status", ""), 0)
