"""Turns of phrase that several chapters use."""

from collections.abc import Sequence

from lpp_ttp.model import Run
from lpp_ttp.report.graphics.drawing import minute
from lpp_ttp.report.scene import Scene
from lpp_ttp.verify.clashes import Clash

SYNTHETIC = "The layout is synthetic: its blocks and switches were generated, and are not those of a real railway."
CLASHES = {
    "head-on": "meet head-on",
    "overtaking": "would have to overtake on one track",
    "headway": "follow each other too closely",
    "station": "need the same track",
    "blocking": "block the same track or switch",
}


def listed(items: Sequence[str]) -> str:
    """Such as "A, B and C"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def counted(count: int, noun: str) -> str:
    """Such as "1 line" or "3 lines"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def duration(seconds: float) -> str:
    """Such as "40 s", "6 min" or "4 min 20 s"."""
    whole, rest = divmod(round(seconds), 60)
    return " ".join([f"{whole} min"] * bool(whole) + [f"{rest} s"] * bool(rest or not whole))


def signed(change: float, decimals: int = 0) -> str:
    """With a plus or a true minus sign."""
    return f"{change:+,.{decimals}f}".replace("-", "\N{MINUS SIGN}")


def clash_sentence(scene: Scene, clash: Clash) -> str:
    """Which two trains are too close, where, when, and by how much."""

    def train(run: Run) -> str:
        return f"{run.line} towards {scene.name(run.calls[-1].station)}"

    names = [*map(scene.name, clash.stations)]
    place = f"at {names[0]}" if len(names) == 1 else f"between {listed(names)}"
    return (
        f"At {minute(clash.time_s, scene.period_s)}, {train(clash.one)} and {train(clash.other)} "
        f"{CLASHES[clash.kind]} {place}. One of them would have to run {duration(clash.seconds)} earlier or later."
    )
