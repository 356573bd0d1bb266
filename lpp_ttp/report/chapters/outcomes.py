"""The chapters on what changes, and on how punctual the trains will be."""

from collections.abc import Iterator

from lpp_ttp.report.chapters.appraisal import Appraisal
from lpp_ttp.report.chapters.parts import folded, remark, result_table, rows_table
from lpp_ttp.report.charts.changes import change_chart
from lpp_ttp.report.charts.punctuality import punctuality_chart
from lpp_ttp.report.charts.repairs import move_diagram
from lpp_ttp.report.graphics.markup import Html, tag
from lpp_ttp.report.page import bullets, figure, table
from lpp_ttp.report.scene import Scene
from lpp_ttp.report.wording import signed

MOST_PAIRS, MOST_CONNECTIONS = 25, 15


def against_today(appraisal: Appraisal) -> Iterator[Html]:
    """Who gains and who loses. Of the journeys, those that gain and lose most are listed."""
    if not (changes := appraisal.changes) or not (today := appraisal.today):
        return
    scene = appraisal.scene
    yield bullets(changes.sentences)
    yield figure(change_chart(changes, scene.railway))
    if lines := [row for row in changes.lines if row.change != "same"]:
        yield from (tag("h3", "Lines that change"), *rows_table(scene, lines))
    pairs = [row for row in changes.journeys if row.hours_saved]
    rows = [
        (
            *map(scene.name, row[:2]),
            f"{row.passengers:,.1f}",
            *(f"{(seconds or 0) / 60:.1f}" for seconds in (row.travel_before_s, row.travel_after_s)),
            signed(row.hours_saved or 0, 2),
        )
        for row in (pairs if len(pairs) <= 2 * MOST_PAIRS else [*pairs[:MOST_PAIRS], *pairs[-MOST_PAIRS:]])
    ]
    if rows:
        columns = "From", "To", "Passengers", "Minutes today", "Minutes in this plan", "Hours saved"
        yield tag("h3", "The journeys that gain and lose most")
        yield folded("Show the rows", table(columns, rows), len(rows))
    yield from (tag("h3", "Stations"), *rows_table(scene, changes.stations))
    yield remark(" ".join(today.answer.notes))


def repair(scene: Scene) -> Iterator[Html]:
    """What a repair has moved."""
    if scene.answer.tables.get("moves"):
        yield figure(move_diagram(scene.railway, scene.answer))
    yield from result_table(scene, "moves")
    yield from result_table(scene, "track_changes")


def punctuality(appraisal: Appraisal) -> Iterator[Html]:
    """Simulated delays, and the timetable's own margins."""
    scene = appraisal.scene
    if found := appraisal.punctuality:
        yield bullets(found.sentences)
        yield figure(punctuality_chart(found))
        rows = [
            (scene.name(row.station), f"{row.punctuality:.1%}", f"{row.mean_delay_s:.0f}") for row in found.stations
        ]
        yield folded("Show the stations", table(("Station", "On time", "Mean delay (s)"), rows), len(rows))
        missed = [
            (
                scene.name(row.station),
                row.from_line,
                row.to_line,
                f"{row.wait_s / 60:.1f}",
                f"{row.passengers:,.1f}",
                f"{row.missed:.0%}",
            )
            for row in found.connections[:MOST_CONNECTIONS]
            if row.missed
        ]
        if missed:
            yield tag("h3", "The connections that most passengers miss")
            yield table(("Station", "From", "To", "Minutes to change", "Passengers", "Missed"), missed)
    for name in ("buffers", "recovery_circuit", "delays"):
        yield from result_table(scene, name)
