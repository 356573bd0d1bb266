"""The largest inputs that are read. Each is well above a national network, and is checked before the work starts."""

from typing import NamedTuple

from lpp_ttp.model import Fault, InputError

MEGABYTE = 10**6


class Limit(NamedTuple):
    """The most there may be of something, and what to do about more."""

    most: int
    what: str
    remedy: str

    def check(self, file: str, count: int) -> None:
        """Refuse a file that has too many."""
        if count > self.most:
            cause = f"{count:,} {self.what} are more than the limit of {self.most:,}."
            raise InputError(Fault(file, cause, self.remedy))


FILE_BYTES = Limit(100 * MEGABYTE, "bytes", "Check that this is the right file, and remove what is not needed.")
ROWS = Limit(2_000_000, "rows", "Remove the rows that are not needed, such as pairs without passengers.")
CELLS = Limit(20_000_000, "cells", "Remove the rows and columns that are not needed.")
STATIONS = Limit(20_000, "stations", "Study a part of the network.")
SECTIONS = Limit(40_000, "sections", "Study a part of the network.")
LINES = Limit(20_000, "lines", "Shorten the pool.")
ROUTE_POINTS = Limit(2_000, "points of one route", "Split the line.")
POOL = Limit(200_000, "choices of line, frequency and composition", "Offer fewer frequencies or compositions.")
STEPS = Limit(14_400, "steps in a period", "Choose a larger step_s or a shorter period_s.")
WORKBOOK_BYTES = Limit(400 * MEGABYTE, "unpacked bytes", "Save the table as CSV.")
FEED_BYTES = Limit(8_000 * MEGABYTE, "unpacked bytes", "Cut the feed down to the railway's routes first.")
FEED_ROWS = Limit(4_000_000, "rows", "Cut the feed down to the railway's routes first.")
FEED_CALLS = Limit(30_000_000, "calls of trains on one day", "Choose fewer routes.")
