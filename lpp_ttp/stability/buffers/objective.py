"""The objective of a timetable at its own period: buffers between the trains on a track.

The buffer of a place is the least time by which any train there could be late without holding up the next. The score
is the mean worth of those buffers. Worth flattens as a buffer grows, which spreads the reserve over all places.
"""

from lpp_ttp.events import EventNetwork, Schedule, build_network, to_schedule
from lpp_ttp.model import Answer, Figures, Plan, Railway
from lpp_ttp.model.result_tables import BufferRow
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.stability.buffers.reorder import Reorderer
from lpp_ttp.stability.buffers.spreading import Buffers, mean_worth
from lpp_ttp.stability.retime import MINUTE_S


def optimise(
    railway: Railway,
    plan: Plan,
    network: EventNetwork,
    schedule: Schedule,
    deadline: Deadline,
    *,
    seed: int = 0,
    threads: int | None = None,
    engine: str = "auto",
) -> Schedule:
    """Of the schedules found that score no less than the given one, that which recovers fastest from a delay."""
    if deadline.expired:
        return schedule
    buffers = Buffers(network, build_network(railway, plan))
    return Reorderer(buffers, engine, seed, least_score=buffers.score(schedule)).run([schedule], deadline)


def protect(railway: Railway, plan: Plan, network: EventNetwork, schedule: Schedule) -> EventNetwork:
    """Each place keeps its buffer, as a larger headway. Orders and tracks stay free."""
    buffers = Buffers(network, build_network(railway, plan))
    return buffers.widened(buffers.of(schedule))


def bound(railway: Railway, plan: Plan) -> float:
    """No timetable has a higher score. It counts the time on the tracks of each place alone."""
    network = build_network(railway, plan)
    return mean_worth(Buffers(network, network).most(), network)


def with_buffers(railway: Railway, answer: Answer) -> Answer:
    """Add the figures, the table and a note on the buffers of the answer's timetable."""
    network = build_network(railway, answer.plan or ())
    buffers, step = Buffers(network, network), network.step_s
    found = buffers.of(to_schedule(network, answer.timetable or ()), capped=False)
    rows = [
        BufferRow(
            " - ".join(railway.stations[s].label for s in network.places[place].stations), own * step + network.buffer_s
        )
        for place, own in sorted(found.items(), key=lambda item: item[1])
    ]
    figures: Figures = {
        "buffer_score": round(mean_worth(found, network), 4),
        "buffer_score_bound": round(mean_worth(buffers.most(), network), 4),
        "min_buffer_s": rows[0].buffer_s,
    }
    ample = sum(row.buffer_s >= MINUTE_S for row in rows)
    note = f"Trains have a buffer of a minute or more at {ample} of {len(found)} stations and sections."
    return answer.extended(figures, {"buffers": rows}, [note])
