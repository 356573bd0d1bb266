"""How punctual each line is, and how that changes over the day."""

from lpp_ttp.evaluation.punctuality import Simulated
from lpp_ttp.report.graphics.drawing import COLOURS, WIDTH, new_chart, round_ticks
from lpp_ttp.report.graphics.picture import Picture
from lpp_ttp.report.graphics.shapes import FAINT, INK, Box, Dot, Patch, Stroke, Text, caption, shortened

TOP, ROW, MOST_LINES, LEAST_HEIGHT = 58, 20, 30, 140
LEFT, RIGHT, DAY_LEFT = 130, 590, 720


def punctuality_chart(simulated: Simulated) -> Picture:
    """The least punctual lines with their confidence intervals, beside all trains by the period of their start."""
    rows, periods = simulated.lines[:MOST_LINES], simulated.periods
    bottom = TOP + max(LEAST_HEIGHT, ROW * len(rows))
    late_min = simulated.figures["late_s"] / 60
    picture, shapes = new_chart(f"Arrivals that are {late_min:.3g} min late or more", bottom + 44)
    of_all = f": the {len(rows)} least punctual of {len(simulated.lines)}" if simulated.lines[MOST_LINES:] else ""
    shapes.append(caption((LEFT, TOP - 18), f"By line, with 95% confidence intervals{of_all}"))
    shapes.append(caption((DAY_LEFT, TOP - 18), "Over the day"))
    shapes.append(caption(((DAY_LEFT + WIDTH) / 2, bottom + 30), "Period in which the train starts", anchor="middle"))

    worst = min(rows[0].low or 1, rows[0].punctuality, *(own.punctuality for own in periods))
    most = min(1, max(0.01, 1.1 * (1 - worst)))

    def x(punctuality: float) -> float:
        return LEFT + min(1, (1 - punctuality) / most) * (RIGHT - LEFT)

    def height(punctuality: float) -> float:
        return bottom - (1 - punctuality) / most * (bottom - TOP)

    for late in round_ticks(0, most, 6):
        across, y, words = x(1 - late), height(1 - late), f"{100 * late:.3g}%"
        shapes.append(Stroke([[(across, TOP), (across, bottom)], [(DAY_LEFT, y), (WIDTH - 20, y)]], FAINT))
        shapes.append(caption((across, bottom + 12), words, anchor="middle"))
        shapes.append(caption((DAY_LEFT - 8, y), words, anchor="end"))
    for number, row in enumerate(rows):
        y = TOP + (bottom - TOP) * (number + 0.5) / len(rows)
        tip = f"{row.line}\n{row.arrivals:,} arrivals a day, {row.mean_delay_s:.0f} s late on average"
        shapes.append(Text((LEFT - 8, y), shortened(row.line, LEFT - 20), anchor="end"))
        shapes.append(Patch(Box(LEFT, y - 7, x(row.punctuality), y + 7), COLOURS[5], tip=tip))
        shapes.append(Text((RIGHT + 50, y), f"{1 - row.punctuality:.1%}", anchor="end"))
        if row.low is not None and row.high is not None:
            ends = [[(x(end), y - 4), (x(end), y + 4)] for end in (row.low, row.high)]
            shapes.append(Stroke([[(x(row.low), y), (x(row.high), y)], *ends], INK))
    room = (WIDTH - 20 - DAY_LEFT) / len(periods)
    points = [(DAY_LEFT + room * (own.period + 0.5), height(own.punctuality)) for own in periods]
    shapes.append(Stroke([points], COLOURS[0], width=2))
    for own, at in zip(periods, points, strict=True):
        shapes.append(Dot(at, 2.5, COLOURS[0], COLOURS[0], tip=f"Period {own.period}: {1 - own.punctuality:.1%} late"))
    for period in round_ticks(0, max(10, len(periods)), 10):
        if period < len(periods):
            shapes.append(caption((points[int(period)][0], bottom + 12), f"{period:g}", anchor="middle"))
    return picture
