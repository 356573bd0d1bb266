"""Seeded random microscopic studies, with odd times, odd routes and resources that reach across stations."""

import random
from itertools import pairwise

import lpp_ttp
from lpp_ttp.routes.survey import course_of
from tests.random_studies import random_study


def random_layout(seed, **options):
    """`options` are those of `random_study`. A draw that leaves a line no way is drawn again."""
    rng = random.Random(seed)
    while True:
        study = random_study(rng.randrange(10**9), **options)
        if rng.random() < 0.2:
            ends = {line.route[-1].station for line in study.lines.values()}
            turning = rng.choice(sorted(ends))
            rows = [row | {"sidings": "no"} if row["id"] == turning else row for row in study.rows("stations")]
        else:
            rows = study.rows("stations")
        try:
            study = study.with_rows(stations=rows)
            if (expanded := study.with_rows(**_Drawing(rng, study).tables())).layout:
                return expanded
        except lpp_ttp.InputError:
            continue


class _Drawing:
    def __init__(self, rng, study):
        self.rng, self.study, self.resources, self.moves = rng, study, {}, []
        share = rng.choice([1, 1, 0.6])
        self.stations = {station for station in study.stations if rng.random() < share}
        self.sections = {key for key in study.sections if {*key} <= self.stations and rng.random() < share + 0.2}
        self.numbered, self.alike = rng.random() < 0.7, rng.random() < 0.6
        self.salt = rng.random()

    def tables(self):
        for line in self.study.lines.values():
            for direction in line.directions:
                self._graph(line.id, direction, course_of(self.study, line.id, direction))
        return {"resources": list(self.resources.values()), "moves": self.moves}

    def _add(self, own, start, end, run_s, held, **more):
        for name in held:
            times = {"setup_s": self.rng.choice([0, 0, 10, 35]), "release_s": self.rng.choice([0, 5, 25])}
            self.resources.setdefault(name, {"id": name, **times})
        row = {"move": len(self.moves), "from": start, "to": end, "run_s": run_s, "resources": " ".join(held)}
        self.moves.append(own | row | more)

    def _graph(self, line, direction, course):
        own, last = {"line": line, "direction": direction}, len(course.legs)
        names = [
            p.station + "'" * [q.station for q in course.points[:i]].count(p.station)
            for i, p in enumerate(course.points)
        ]

        def drawn(*place):
            """Where lines are `alike`, they get the same moves in the same place."""
            return random.Random(f"{self.salt}{place}{'' if self.alike else line}")

        for position, (name, point) in enumerate(zip(names, course.points, strict=True)):
            if point.station not in self.stations:
                continue
            rng, here = drawn(point.station, "stay"), point.station
            beside = [course.legs[i].section if 0 <= i < last else None for i in (position - 1, position)]
            loose = [section not in self.sections and rng.random() < 0.4 for section in beside]
            for track in range(1, self.study.stations[here].tracks + 1):
                start, end = ("" if bare else f"{name}{track}{side}" for bare, side in zip(loose, "<>", strict=True))
                held = [f"{here}{track}", *([f"{here}w"] * (rng.random() < 0.1))]
                run_s = rng.choice([0, 0, 0, 50]) if 0 < position < last else 0
                more = {"track": track if self.numbered else None, "alternative": track > 1}
                self._add(own, start, end, run_s, held, station=here, visit=name.count("'") + 1, **more)
                for nodes, section in zip((("", start), (end, "")), beside, strict=True):
                    if any(nodes) and section not in self.sections:
                        self._add(
                            own, *nodes, rng.choice([0, 10, 25]), rng.sample([held[0], f"{here}w"], rng.randint(1, 2))
                        )
        for (start, end), (here, there), leg in zip(pairwise(names), pairwise(course.points), course.legs, strict=True):
            if leg.section in self.sections:
                self._leg(own, drawn(here.station, there.station), (start, end), (here.station, there.station), leg)

    def _leg(self, own, rng, names, stations, leg):
        section, (here, there) = "".join(leg.section), stations
        for track in range(1, self.study.sections[leg.section].tracks + 1):
            count, total = (
                rng.randint(0, 2),
                leg.min_s - rng.choice([0, 0, 25, 55]) + 40 * (track > 1) * rng.randint(0, 1),
            )
            cuts = sorted(rng.randint(0, total) for _ in range(count + 1))
            times = [b - a for a, b in pairwise([0, *cuts, total])]
            blocks = [f"{section}{track}{part}" for part in ("xy" if leg.forward else "yx")]
            nodes = [f"{'-'.join(names)}{track}.{n}" for n in range(count + 1)]

            def more(track=track):
                return {"wait": rng.random() < 0.6, "track": track if self.numbered else None, "alternative": track > 1}

            for platform in range(1, self.study.stations[here].tracks + 1):
                held = rng.sample([f"{here}{platform}", f"{here}w", blocks[0]], rng.randint(1, 3))
                self._add(own, f"{names[0]}{platform}>", nodes[0], times[0] + rng.choice([0, 0, 15]), held, **more())
            for n, nodes_of_move in enumerate(pairwise(nodes)):
                held = [
                    blocks[n],
                    *rng.sample([blocks[1 - n], f"{here}w", f"{there}w", f"{there}1"], rng.choice([0, 0, 1])),
                ]
                self._add(own, *nodes_of_move, times[n + 1], held, **more())
            for platform in range(1, self.study.stations[there].tracks + 1):
                held = rng.sample([f"{there}{platform}", f"{there}w", blocks[1]], rng.randint(1, 3))
                self._add(own, nodes[-1], f"{names[1]}{platform}<", times[-1], held, **more())
