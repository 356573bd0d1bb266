"""Cuts that know that seats come in whole trains, by mixed-integer rounding (Nemhauser and Wolsey, 1990).

If 400 passengers must cross somewhere, a linear program runs two and a half trains of 160 seats. A plan needs three.
"""

from collections.abc import Iterable

import numpy as np

from lpp_ttp.lineplanning.passengers.arrays import Floats
from lpp_ttp.lineplanning.pool import Rule

LEAST_VIOLATION = 0.03
LEAST_REMAINDER = 1e-3
MOST_SLACK = 1.0
DIVISORS = (1, 2, 3)


class RoundingCuts:
    """The rules that ask for enough of what services bring in different amounts, each scaled to a need of 1."""

    def __init__(self, services: int) -> None:
        self._weights = np.zeros((0, services))

    def add(self, rules: Iterable[Rule]) -> None:
        """Take up the rules that are lower limits."""
        rows = []
        for rule in rules:
            if rule.lower > 0 and 0 <= min(rule.weights.values(), default=-1) < rule.lower:
                rows.append(row := np.zeros(self._weights.shape[1]))
                row[list(rule.weights)] = np.minimum(np.array([*rule.weights.values()]) / rule.lower, 1)
        self._weights = np.vstack([self._weights, *rows]) if rows else self._weights

    def violated(self, shares: Floats) -> list[Rule]:
        """For each rule that is nearly tight, the rounding that these shares of the services break most."""
        used = np.flatnonzero(shares > 1e-6)
        weights, shares, cuts = self._weights[:, used], shares[used], []
        for row in np.flatnonzero(weights @ shares < 1 + MOST_SLACK):
            trains = (np.unique(weights[row])[:, None] / DIVISORS).ravel()
            trains = trains[(trains > 0.02) & (trains < 1)]
            met = _rounded(weights[row], trains[:, None]) @ shares
            if met.min(initial=1) < 1 - LEAST_VIOLATION:
                cut = _rounded(self._weights[row], trains[met.argmin()])
                cuts.append(Rule("", {int(i): cut[i] for i in np.flatnonzero(cut)}, lower=1 - 1e-7))
        return cuts


def _rounded(weights: Floats, train: Floats) -> Floats:
    """The weights for a need of 1, counted in whole trains. What is left over counts in full once it fills the last."""
    whole, remainder = np.divmod(1 - 1e-7, train)
    counts, rest = np.divmod(weights, train)
    rounded = np.minimum((counts + np.minimum(rest / np.maximum(remainder, 1e-12), 1)) / (whole + 1), 1)
    return np.where(remainder > LEAST_REMAINDER * train, rounded, weights)
