"""report.html: first what a client asks, then what a planner looks up, and last the proofs."""

from collections.abc import Mapping
from typing import Any

from lpp_ttp.formats.study.folder import Study
from lpp_ttp.model import Answer
from lpp_ttp.report import wording
from lpp_ttp.report.chapters import conflicts, operation, outcomes, proofs, service, summary
from lpp_ttp.report.chapters.appraisal import Appraisal
from lpp_ttp.report.chapters.parts import result_table
from lpp_ttp.report.charts.diagram import train_details
from lpp_ttp.report.charts.maps import plan_map
from lpp_ttp.report.graphics.drawing import minutes
from lpp_ttp.report.graphics.markup import Html, tag
from lpp_ttp.report.page import Chapter, bullets, page, paragraph, table


def report_page(study: Study, answer: Answer, run: Mapping[str, Any], now: Study | None = None) -> str:
    """The text of report.html. `now` is the study as its files give it, if `study` has the result's own settings."""
    appraisal = Appraisal(study, answer, run, now)
    scene = appraisal.scene
    chapters = {
        "Answer": summary.chapter(appraisal),
        "Remedies": result_table(scene, "remedies"),
        "Violations": result_table(scene, "violations"),
        "Repair": outcomes.repair(scene),
        "Against today": outcomes.against_today(appraisal),
        "Line plan": service.line_plan(scene),
        "Network graph": service.graph(scene),
        "Journeys": service.journeys(appraisal),
        "Departures": service.departures(scene),
        "Connections": service.connections(scene),
        "Loads": service.loads(scene),
        "Diagrams": operation.diagrams(scene),
        "Blocking times": operation.stairs(scene),
        "Tracks": operation.tracks(scene),
        "Capacity": operation.capacity(scene),
        "Punctuality": outcomes.punctuality(appraisal),
        "Vehicles": operation.vehicles(scene),
        "Conflicts": conflicts.chapter(scene, appraisal.conflicts),
        "Proofs": proofs.chapter(appraisal),
        "Details": proofs.details(scene, run),
    }
    sizes = wording.counted(len(study.stations), "station"), wording.counted(len(study.lines), "candidate line")
    subtitle = f"{', '.join(sizes)}, a period of {minutes(study.settings.period_s)} minutes"
    if study.layout.synthetic:
        subtitle += ", on a synthetic layout"
    filled = (Chapter(heading, list(content)) for heading, content in chapters.items())
    return page(study.settings.name or "Railway study", subtitle, filled, train_details(scene))


def notebook_view(study: Study, answer: Answer, run: Mapping[str, Any]) -> str:
    """The answer and the map, with no script and no style sheet, which would reach into the notebook."""
    appraisal = Appraisal(study, answer, run)
    warnings = (tag("strong", words) for words in (*summary.changes(appraisal), *summary.obstacles(appraisal)))
    rows = [(name, value, "; ".join(filter(None, rest))) for name, value, *rest in summary.key_figures(appraisal)]
    drawn = Html(plan_map(appraisal.scene).svg.replace("<svg ", '<svg style="max-width:100%;height:auto" ', 1))
    figures = table(("Figure", "Value", ""), rows) if rows else ""
    remarks = bullets([*summary.cautions(appraisal), *answer.notes])
    return str(tag("div", paragraph(summary.verdict(appraisal)), bullets(warnings), figures, remarks, drawn))
