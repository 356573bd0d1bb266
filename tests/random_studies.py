"""Seeded random studies, small enough to be solved by trying everything."""

import random

import lpp_ttp

STEP = 60


def random_study(seed, *, stations=4, lines=4, periods=(12, 18, 24), requirements=False, slack=(0, 1, 2), fleet=True):
    """`periods` and `slack` are in steps. A draw that contradicts itself is drawn again."""
    rng = random.Random(seed)
    while True:
        settings, tables = _draw(rng, stations, lines, periods, slack, fleet)
        if requirements:
            _add_requirements(rng, settings, tables)
        try:
            return lpp_ttp.make_study(settings, **tables)
        except lpp_ttp.InputError:
            if not requirements:
                raise


def with_margins(study, seed):
    """The study with some of: a buffer, a supplement, waits that cost a stop, and paths kept apart in the throats."""
    rng = random.Random(seed)
    choices = [
        {"rules.buffer_s": study.settings.step_s},
        {"rules.supplement": rng.choice([0.05, 0.5])},
        {"rules.passing_waits": "stop"} | {f"categories.{c}.stop_s": study.settings.step_s for c in ("slow", "fast")},
        {"rules.throats": "apart", "rules.crossing_s": study.settings.step_s},
    ]
    chosen = rng.sample(choices[:2] if study.layout else choices, rng.randint(1, 2))
    try:
        return study.with_settings({key: value for choice in chosen for key, value in choice.items()})
    except lpp_ttp.InputError:  # longer times contradict a requirement
        return study


def _walk(rng, neighbours, longest, may_revisit):
    way = [rng.choice(sorted(neighbours))]
    for _ in range(rng.randint(1, longest)):
        if onward := [s for s in neighbours[way[-1]] if may_revisit or s not in way]:
            way.append(rng.choice(onward))
    return way


def _draw(rng, station_count, line_count, periods, slack, fleet):
    period = rng.choice(periods)
    names = "ABCDEFGH"[:station_count]
    joins = [(rng.choice(names[max(0, i - 2) : i]), names[i]) for i in range(1, station_count)]
    if station_count > 2 and (names[0], names[-1]) not in joins and rng.random() < 0.3:
        joins.append((names[0], names[-1]))
    neighbours = {s: [b if a == s else a for a, b in joins if s in (a, b)] for s in names}
    frequencies = [f for f in (1, 2, 3, 4) if period % f == 0 and period // f >= 4]
    lines = []
    for number in range(line_count):
        way = _walk(rng, neighbours, station_count - 1, may_revisit=False)
        listed = [f"({s})" if 0 < i < len(way) - 1 and rng.random() < 0.3 else s for i, s in enumerate(way)]
        own = sorted(rng.sample(frequencies, rng.randint(1, min(2, len(frequencies)))))
        lines.append(
            {
                "id": f"L{number}",
                "category": rng.choice(["slow", "slow", "fast"]),
                "route": " > ".join(listed),
                "frequencies": " ".join(map(str, own)),
                "compositions": rng.choice(["short", "short long", "long", ""]) if fleet else "",
                "mandatory": rng.random() < 0.1,
                "one_way": rng.random() < 0.15,
            }
        )
    served = [s for s in names if any(s in line["route"].split(" > ") for line in lines)]
    settings = {
        "period_s": period * STEP,
        "step_s": STEP,
        "rules.headway_s": rng.choice([60, 60, 120]),
        "rules.crossing_s": rng.choice([0, 60]),
        "rules.turnaround_s": rng.choice([0, 60, 120]),
        "rules.transfer_s": 60,
        "rules.run_slack_s": rng.choice(slack) * STEP,
        "rules.dwell_slack_s": rng.choice(slack) * STEP,
        "rules.routing": "fixed" if rng.random() < 0.15 else "flexible",
        "line_planning.reserve": rng.choice([1, 1.07]),
        "line_planning.transfer_penalty_s": rng.choice([0, 90]),
        "line_planning.fleet": rng.choice(["round-trip", "per-departure"]),
        "line_planning.max_trains_single": rng.choice([None, None, 6]),
        "categories.slow.dwell_s": rng.choice([0, 60]),
        "categories.fast.dwell_s": 0,
        "categories.fast.run_factor": 0.5,
    }
    return settings, {
        "stations": [{"id": s, "tracks": rng.choice([1, 2, 2]), "transfer": rng.random() < 0.7} for s in names],
        "sections": [
            {
                "from": a,
                "to": b,
                "length_km": 1,
                "tracks": rng.choice([1, 1, 2]),
                "run_s": rng.choice([60, 60, 120, 180]),
            }
            for a, b in joins
        ],
        "lines": lines,
        "demand": [
            dict(zip(("origin", "destination"), rng.sample(served, 2), strict=True), passengers=rng.choice([5, 20, 45]))
            for _ in range(rng.randint(1, 5))
        ],
        "compositions": [{"id": "short", "seats": 30, "units": "car:1"}, {"id": "long", "seats": 60, "units": "car:2"}],
        "units": [{"id": "car", "available": rng.choice([3, 6, 30])}],
    }


def _add_requirements(rng, settings, tables):
    period, lines, sections = settings["period_s"], tables["lines"], tables["sections"]
    joins = [(section["from"], section["to"]) for section in sections]
    neighbours = {
        s["id"]: [b if a == s["id"] else a for a, b in joins if s["id"] in (a, b)] for s in tables["stations"]
    }

    def add(table, **row):
        tables.setdefault(table, []).append({key.rstrip("_"): value for key, value in row.items()})

    def way(line):
        return [point.strip("()") for point in line["route"].split(" > ")]

    if rng.random() < 0.25:
        rng.choice(lines)["route"] = " > ".join(_walk(rng, neighbours, 3, may_revisit=True))
    for _ in range(rng.randint(1, 4)):
        line, other = rng.choice(lines), rng.choice(lines)
        station, section = rng.choice(tables["stations"]), rng.choice(sections)
        position, start = rng.randrange(len(way(line)) - 1), rng.randrange(0, period, STEP)
        here, there = way(line)[position : position + 2]
        match rng.randrange(19):
            case 0 | 1:
                ends = {"from_direction": "out", "to_direction": rng.choice(["out", ""])}
                add(
                    "connections",
                    station=there,
                    from_line=line["id"],
                    to_line=other["id"],
                    max_s=rng.choice([60, 120]),
                    **ends,
                )
            case 2 | 3:
                ends = {"earliest": start, "latest": (start + rng.choice([0, 60])) % period}
                add("windows", line=line["id"], station=here, event=rng.choice(["arrival", "departure"]), **ends)
            case 4:
                add("journeys", line=line["id"], **{rng.choice(["min_s", "max_s"]): rng.randint(2, 6) * STEP})
            case 5:
                add(
                    "spacings",
                    lines=f"{line['id']} {other['id']}",
                    station=here,
                    towards=there,
                    tolerance_s=rng.choice([0, 60]),
                )
            case 6:
                add("dwells", line=rng.choice([line["id"], ""]), station=there, min_s=60, max_s=rng.choice([60, 180]))
            case 7:
                add("pins", line=line["id"], station=here, neighbour=rng.choice(["", there]), track=rng.randint(1, 2))
            case 8:
                whose = rng.choice([{}, {"line": line["id"]}, {"category": "slow"}])
                add("running_times", from_=here, to=there, run_s=rng.choice([60, 240]), **whose)
            case 9:
                for track in range(station["tracks"]):
                    reaches = rng.choice(["", *neighbours[station["id"]]]) if track else ""
                    add(
                        "tracks",
                        station=station["id"],
                        track=f"{track + 1}",
                        platform=not track or rng.random() < 0.5,
                        reaches=reaches,
                    )
            case 10:
                section["track_directions"] = " ".join(["forward", rng.choice(["backward", "both"])])
                section["tracks"] = 2
            case 11:
                rng.choice([station, section])["headway_s"] = rng.choice([60, 180])
                section["crossing_s"] = rng.choice([0, 120])
            case 12 | 13:
                next(s for s in tables["stations"] if s["id"] == way(line)[-1])["sidings"] = False
            case 14:
                settings["rules.symmetry_minute"] = rng.choice([0, 1.5])
                settings["rules.symmetry_tolerance_s"] = rng.choice([0, 60])
            case 15:
                settings["rules.spacing_tolerance_s"] = STEP
            case 16:
                settings[f"categories.slow.{rng.choice(['start_s', 'stop_s'])}"] = 30
                settings["rules.reversal_s"] = 120
            case 17:
                add("line_rules", line=line["id"], rule=rng.choice(["excludes", "requires"]), other=other["id"])
                station["min_service"] = rng.randint(0, 2)
            case 18:
                line["cost"] = 10
                settings[f"line_planning.{rng.choice(['max_train_km', 'max_cost'])}"] = rng.choice([8, 12])
