"""Who gains and who loses from one result to another."""

from lpp_ttp.evaluation.comparison import Changes
from lpp_ttp.model import Railway
from lpp_ttp.report.graphics.drawing import COLOURS, WIDTH, new_chart
from lpp_ttp.report.graphics.picture import Picture
from lpp_ttp.report.graphics.shapes import INK, Box, Patch, Stroke, Text, caption, shortened

TOP, ROW, LEFT, RIGHT, MOST_EACH_WAY = 56, 20, 330, WIDTH - 150, 12
GAIN, LOSS = COLOURS[0], COLOURS[1]


def change_chart(changes: Changes, railway: Railway) -> Picture:
    """A bar for each of the stations at which most hours are saved or lost."""
    gains = [row for row in changes.stations if row.hours_saved > 0]
    losses = [row for row in changes.stations if row.hours_saved < 0]
    rows = [*gains[:MOST_EACH_WAY], *losses[-MOST_EACH_WAY:]]
    bottom = TOP + ROW * len(rows)
    picture, shapes = new_chart("Passenger hours saved and lost in a period, by the station of departure", bottom + 12)
    if not rows:
        shapes.append(caption((12, TOP - 16), "No station gains or loses."))
        return picture
    low, high = min(0, rows[-1].hours_saved), max(0, rows[0].hours_saved)
    scale = (RIGHT - LEFT) / (high - low)
    zero = LEFT - low * scale
    shapes.append(caption((zero - 8, TOP - 12), "lost", anchor="end"))
    shapes.append(caption((zero + 8, TOP - 12), "saved"))
    for number, row in enumerate(rows):
        name = railway.stations[row.station].label if row.station in railway.stations else row.station
        y, end, gain = TOP + ROW * (number + 0.5), zero + row.hours_saved * scale, row.hours_saved > 0
        tip = f"{name}\n{row.passengers_faster:,.0f} passengers are faster, and {row.passengers_slower:,.0f} slower"
        words = f"{abs(row.hours_saved):,.2f} h, {abs(row.saved_s or 0) / 60:.1f} min each"
        shapes.append(Text((12, y), shortened(name, 170)))
        shapes.append(Patch(Box(min(zero, end), y - 7, max(zero, end), y + 7), GAIN if gain else LOSS, tip=tip))
        shapes.append(caption((end + (6 if gain else -6), y), words, anchor="start" if gain else "end"))
    shapes.append(Stroke([[(zero, TOP - 18), (zero, bottom)]], INK))
    if len(rows) < len(gains) + len(losses):
        picture.height += 18
        words = f"In all, {len(gains)} stations gain and {len(losses)} lose."
        picture.layer().append(caption((12, bottom + 14), words))
    return picture
