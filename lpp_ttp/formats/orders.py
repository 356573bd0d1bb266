"""A table of prescribed train orders: a row per train, in order, for each station or section."""

from collections import defaultdict

from lpp_ttp.formats.result.plan_tables import DIRECTIONS
from lpp_ttp.model import Direction, Fault, InputError, Plan, Railway
from lpp_ttp.model.orders import TrainOrder
from lpp_ttp.tables.cells import Columns, rows_of
from lpp_ttp.tables.text import Table

ORDERS = Columns(("station", "line", "direction"), ("to",))


def read_orders(table: Table, railway: Railway, plan: Plan) -> tuple[TrainOrder, ...]:
    """The order at each place, checked against the plan."""
    faults: list[Fault] = []
    frequencies = {service.line: service.frequency for service in plan}
    orders: dict[tuple[str, ...], list[tuple[str, Direction, int]]] = defaultdict(list)
    for row in rows_of(table, ORDERS, faults):
        ends = (row.known(column, railway.stations, "station", "stations.csv") for column in ("station", "to"))
        place = tuple(sorted(filter(None, ends)))
        line, direction = row.known("line", frequencies, "line", "the plan"), row.choice("direction", DIRECTIONS)
        if not row.sound or not direction:
            continue
        way = [point.station for point in railway.lines[line].way(direction)]
        positions = [i for i in range(len(way)) if tuple(sorted(way[i : i + len(place)])) == place]
        if direction not in railway.lines[line].directions:
            row.fault("direction", f'line "{line}" runs one way.', 'Write "out".')
        elif len(positions) != 1:
            cause = f'line "{line}" passes {" - ".join(place)} {len(positions)} times.'
            row.fault("line", cause, "Name a station or section that it passes once.")
        elif orders[place].count(train := (line, direction, positions[0])) >= frequencies[line]:
            row.fault("line", f'line "{line}" is listed more often than it runs.', "Delete this row.")
        elif frequencies[line] > 1 and railway.settings.rules.spacing_tolerance_s:
            row.fault("line", "an order needs evenly spaced runs.", "Set rules.spacing_tolerance_s to 0.")
        else:
            orders[place].append(train)
    if faults:
        raise InputError(*faults)
    return tuple(TrainOrder(place, tuple(trains)) for place, trains in orders.items())
