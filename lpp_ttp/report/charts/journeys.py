"""The form in which a reader chooses two stations. journeys.js finds the ways between them."""

from collections.abc import Iterator

from lpp_ttp.report.graphics.markup import Html, tag
from lpp_ttp.report.page import embedded
from lpp_ttp.report.scene import Scene


def journey_planner(scene: Scene, today: Scene | None) -> Html:
    """It starts with the pair of stations that has the most passengers."""
    railway, numbers = scene.railway, {station: number for number, station in enumerate(scene.railway.stations)}
    scenes = {"": scene} | ({", today": today} if today else {})
    served = sorted({s for own in scenes.values() for s in own.served}, key=lambda s: (scene.name(s).casefold(), s))
    pairs = (pair for pair in railway.demand if scene.served.issuperset(pair))
    first = max(pairs, key=railway.demand.__getitem__, default=(served[0], served[-1]))

    def trains(own: Scene) -> Iterator[dict[str, object]]:
        for run in (run for runs in own.passenger_runs.values() for run in runs):
            stops = [(numbers[c.station], c.arrival_s, c.departure_s, own.track(c)) for c in run.calls if c.stop]
            yield {"line": run.line, "stops": stops}

    def choice(label: str, chosen: str) -> Html:
        marks = ({"selected": ""} if station == chosen else {} for station in served)
        options = (tag("option", scene.name(s), value=numbers[s], **m) for s, m in zip(served, marks, strict=True))
        return tag("label", label, tag("select", *options, autocomplete="off"))

    network = {
        "period": scene.period_s,
        "penalty": railway.settings.line_planning.transfer_penalty_s,
        "names": [*map(scene.name, numbers)],
        "changeTimes": [railway.transfer_s(s) if railway.stations[s].transfer else None for s in numbers],
        "timetables": {name: [*trains(own)] for name, own in scenes.items()},
    }
    controls = tag("div", *map(choice, ("From", "To"), first), class_="controls")
    return tag("div", controls, tag("div", class_="shown"), embedded("journey-data", network), class_="planner")
