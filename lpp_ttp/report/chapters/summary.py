"""The first screen: what runs, what it gives and costs, and what stands in its way."""

import math
from collections.abc import Iterator, Sequence

from lpp_ttp.report.chapters.appraisal import Appraisal
from lpp_ttp.report.chapters.parts import remark
from lpp_ttp.report.charts.maps import plan_map
from lpp_ttp.report.graphics.drawing import minutes
from lpp_ttp.report.graphics.layout import has_coordinates
from lpp_ttp.report.graphics.markup import Html, tag
from lpp_ttp.report.page import bullets, figure, tiles
from lpp_ttp.report.scene import Scene
from lpp_ttp.report.wording import SYNTHETIC, clash_sentence, counted, duration, listed, signed

Tile = Sequence[str]
MOST_OBSTACLES, MOST_UNITS = 4, 3


def chapter(appraisal: Appraisal) -> Iterator[Html]:
    """The words, the key figures and the map."""
    scene = appraisal.scene
    yield from _box("alarm" if appraisal.outdated else "caution", "", list(changes(appraisal)))
    yield tag("p", verdict(appraisal), class_="lead")
    heading = "Do not rely on this result" if appraisal.faults else "What stops it"
    yield from _box("alarm", heading, list(obstacles(appraisal)))
    yield tiles(key_figures(appraisal))
    yield from _box("caution", "", list(cautions(appraisal)))
    if appraisal.notes_first and appraisal.answer.notes:
        yield bullets(appraisal.answer.notes)
    yield figure(plan_map(scene))
    where = "Positions follow the coordinates, eased where stations are close."
    where = where if has_coordinates(scene.railway) else "The study has no coordinates, so the layout is schematic."
    clicks = "Click a station for its departures, or a line for its diagram. " if scene.runs else ""
    yield remark(f"The thicker a line, the more often it runs. {clicks}{where}" if scene.services else where)


def _box(kind: str, heading: str, sentences: Sequence[str]) -> Iterator[Html]:
    if sentences:
        first, rest = sentences[:MOST_OBSTACLES], sentences[MOST_OBSTACLES:]
        more = tag("details", tag("summary", f"{len(rest)} more"), bullets(rest)) if rest else ""
        yield tag("div", tag("h3", heading) if heading else "", bullets(first), more, class_=kind)


def changes(appraisal: Appraisal) -> Iterator[str]:
    """How the study differs from the one that the result was made from."""
    if appraisal.outdated:
        yield (
            "The study has changed since this result was made, so another plan may now be better. Solve it again. "
            "Journeys, loads and costs on this page are those of the old timetable in the study as it is now."
        )
    if settings := appraisal.other_settings:
        words = listed([f"{key} was {then} and is now {now}" for key, (then, now) in settings.items()])
        yield f"The study's settings have changed since this result, or were overridden for it: {words}."


def verdict(appraisal: Appraisal) -> str:
    """The opening sentences: what runs, and whether it can."""
    scene, answer = appraisal.scene, appraisal.answer
    plan, then = f"plan of {counted(len(scene.services), 'line')}", " of the earlier study" * appraisal.outdated
    if broken := answer.figures.get("violations"):
        return f"The timetable does not transfer to this study: it breaks {counted(broken, 'rule')}."
    if answer.status == "infeasible":
        what = f"This {plan} has no timetable" if answer.conflicts else f"This {plan} cannot run as asked"
        return f"{what if answer.plan else 'No plan is possible'}. That is proved{then}."
    if answer.status == "unknown":
        return "The search ended without an answer. That does not show that there is none."
    trains = sum(s.frequency * len(scene.railway.lines[s.line].directions) for s in scene.services.values())
    size = f"This {plan} runs {scene.per_period(counted(trains, 'train'))}"
    size += f" and serves {counted(len(scene.served), 'station')}." if scene.served else "."
    if appraisal.faults:
        return f"{size} Its timetable cannot run: it breaks {counted(len(appraisal.faults), 'rule')} of the study."
    if answer.timetable is None:
        cycle = answer.compressed and f"It has a timetable that repeats every {minutes(scene.period_s)} minutes."
        return f"{size} {cycle or 'It was chosen without a timetable, and may have none.'}"
    if _units_short(scene):
        return f"{size} The tracks can take its timetable, but the fleet is too small for it."
    within_fleet = answer.circulation is not None and scene.railway.units
    return f"{size} Its timetable fits on the tracks{' and within the fleet' if within_fleet else ''}."


def _units_short(scene: Scene) -> dict[str, tuple[int, int]]:
    """The units needed and available, by the fleet as the study gives it now."""
    rows, units = scene.answer.tables.get("fleet", ()), scene.railway.units
    return {row.unit: (row.needed, units[row.unit]) for row in rows if row.needed > units.get(row.unit, math.inf)}


def obstacles(appraisal: Appraisal) -> Iterator[str]:
    """All that keeps the result from running."""
    scene, answer = appraisal.scene, appraisal.answer
    for unit, (needed, available) in _units_short(scene).items():
        yield f'It needs {needed} units of "{unit}", and there are {available}.'
    in_words = {str(clash): clash_sentence(scene, clash) for clash in scene.clashes} if appraisal.faults else {}
    yield from (in_words.get(fault, fault) for fault in sorted(appraisal.faults, key=lambda f: f not in in_words))
    if answer.status == "infeasible" and answer.plan and answer.conflicts:
        yield from (conflict.words for conflict in appraisal.conflicts)
    else:
        yield from answer.reasons


def cautions(appraisal: Appraisal) -> Iterator[str]:
    """What a client must know of a result that can run."""
    scene, answer = appraisal.scene, appraisal.answer
    if answer.figures.get("interrupted"):
        yield "The run was interrupted."
    if answer.timetable is not None and answer.circulation is None and scene.railway.units:
        yield "It was not checked whether the fleet can run this timetable."
    if answer.figures.get("delays_die_out") is False:
        yield "Some delays never die out, as the timetable has no time to spare. Plan a buffer (rules.buffer_s)."
    if stranded := sum(row.passengers for row in scene.journeys if row.travel_s is None):
        yield f"{scene.per_period(f'{stranded:,.0f} passengers')} have no way to their destination."
    if crowded := scene.offer.figures.get("overloaded_trains"):
        rows = [row for row in scene.offer.tables["loads"] if row.overloaded]
        worst = max(rows, key=lambda row: row.passengers / (row.seats or 1))
        yield (
            f"If all take their quickest way, seats run short on {counted(len(crowded), 'train')}: at worst on "
            f"{worst.line} from {scene.name(worst.from_)}, with {worst.passengers:,.0f} passengers for {worst.seats:g}."
        )
    if appraisal.demand_guessed and scene.journeys:
        yield "The import only estimated the demand (see guesses.csv), and all figures on passengers rest on it."
    if scene.railway.layout.synthetic:
        yield SYNTHETIC


def key_figures(appraisal: Appraisal) -> Iterator[Tile]:
    """The name, value and remarks of each figure that the result has."""
    scene, today = appraisal.scene, appraisal.today
    if appraisal.answer.status in ("optimal", "feasible"):
        yield from _passengers(scene)
        yield from _gains(appraisal)
        yield from _costs(scene, today)
        if found := appraisal.punctuality:
            late = f"arrivals under {duration(found.figures['late_s'])} late, with assumed delays"
            yield "Punctuality", f"{found.figures['punctuality']:.0%}", late
        if not appraisal.faults:
            yield from _reserve(scene)


def _passengers(scene: Scene) -> Iterator[Tile]:
    served = [row for row in scene.journeys if row.travel_s is not None]
    if passengers := sum(row.passengers for row in served):
        mean_s = sum(row.passengers * (row.travel_s or 0) for row in served) / passengers
        direct = sum(row.passengers for row in served if not row.changes) / passengers
        yield "Average journey", f"{mean_s / 60:.1f} min", "with waiting", f"{direct:.0%} need no change"
    elif (hours := scene.answer.passenger_hours) and (passengers := sum(scene.railway.demand.values())):
        yield "Average journey", f"{60 * hours / passengers:.1f} min", "estimated without a timetable"


def _gains(appraisal: Appraisal) -> Iterator[Tile]:
    if appraisal.changes and (figures := appraisal.changes.figures)["passengers"]:
        saved, everyone = figures["hours_saved"], figures["passengers"]
        value = f"{abs(60 * saved / everyone):.1f} min {'quicker' if saved > 0 else 'slower'}" if saved else "the same"
        hours = appraisal.scene.per_period(f"{abs(saved):,.0f} h {'saved' if saved >= 0 else 'lost'}")
        gain, lose = (figures[f"passengers_{name}"] / everyone for name in ("faster", "slower"))
        yield "Against today", value, hours, f"{gain:.0%} gain, {lose:.0%} lose"


def _costs(scene: Scene, today: Scene | None) -> Iterator[Tile]:
    figures, before = scene.offer.figures, today.offer.figures if today else {}

    def against_today(now: float, then: float | None) -> str:
        return "" if then is None else f"{signed(now - then)} against today" if round(now - then) else "as today"

    if (vehicles := figures.get("vehicles")) is not None:
        limited = (row for row in scene.answer.tables.get("fleet", ()) if row.needed and row.available)
        scarcest = sorted(limited, key=lambda row: -row.needed / (row.available or 1))[:MOST_UNITS]
        units = (f"{row.unit}: {row.needed} of {row.available}" for row in scarcest)
        vehicles, then = vehicles + figures.get("one_way_vehicles", 0), before.get("vehicles")
        change = against_today(vehicles, None if then is None else then + before.get("one_way_vehicles", 0))
        yield "Trains needed", f"{vehicles:,}", change, *units
    if km := figures.get("train_km"):
        yield "Train-kilometres", f"{km:,.0f}", scene.per_period("").strip(), against_today(km, before.get("train_km"))
    if cost := figures.get("cost"):
        yield "Cost", f"{cost:,.0f}", scene.per_period("").strip(), against_today(cost, before.get("cost"))


def _reserve(scene: Scene) -> Iterator[Tile]:
    if (cycle_s := scene.answer.figures.get("recovery_cycle_s")) is not None:
        spare_s = scene.period_s - cycle_s
        words = f"of a delay is made up{scene.per_period('')}" if spare_s > 0 else "some delays never die out"
        yield "Reserve", f"{spare_s / 60:.3g} min" if spare_s > 0 else "none", words
