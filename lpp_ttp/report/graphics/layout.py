"""Where each station lies on the map."""

import math
from typing import Any

import numpy as np

from lpp_ttp.model import Railway
from lpp_ttp.report.graphics.shapes import XY

ROOM = np.array([880.0, 880.0])
LONGEST_SECTION = 170
"""In pixels, so that a network of a few stations does not fill the page."""


def has_coordinates(railway: Railway) -> bool:
    """Whether most stations have a position, and not all the same one."""
    known = [(s.lat, s.lon) for s in railway.stations.values() if s.lat is not None and s.lon is not None]
    return len({*known}) > 1 and len(known) > len(railway.stations) / 2


def lay_out(railway: Railway) -> dict[str, XY]:
    """The position of each station on the map, in pixels from the top left corner."""
    index = {station: number for number, station in enumerate(railway.stations)}
    edges = np.array([(index[start], index[end]) for start, end in railway.sections], dtype=int).reshape(-1, 2)
    points = _projected(railway, edges) if has_coordinates(railway) else _stress_layout(len(index), edges)
    points = _fitted(_smoothed(_fitted(points, edges), edges), edges)
    return {station: (x, y) for station, (x, y) in zip(index, points.tolist(), strict=True)}


def _neighbour_sums(points: Any, edges: Any) -> tuple[Any, Any]:
    sums = np.zeros_like(points)
    np.add.at(sums, edges.ravel(), points[edges[:, ::-1].ravel()])
    return sums, np.bincount(edges.ravel(), minlength=len(points))[:, None]


def _projected(railway: Railway, edges: Any) -> Any:
    """A station without coordinates settles between its neighbours."""
    points = np.array([(s.lon, s.lat) for s in railway.stations.values()], dtype=float)
    missing = np.isnan(points).any(axis=1)
    points[missing] = points[~missing].mean(axis=0)
    for _ in range(200 if missing.any() else 0):
        sums, degrees = _neighbour_sums(points, edges)
        points[missing] = ((sums + points) / (degrees + 1))[missing]
    return points * (math.cos(math.radians(points[:, 1].mean())), -1)


def _stress_layout(count: int, edges: Any) -> Any:
    """Stress majorisation (Gansner, Koren and North 2004): distances on the page follow those in the network."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import shortest_path

    graph = csr_array((np.ones(len(edges)), edges.T.astype(np.int32)), shape=(count, count))
    hops = shortest_path(graph, directed=False, unweighted=True)
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() / 2 + 2
    squares = hops**2
    values, vectors = np.linalg.eigh(squares.mean(0) + squares.mean(1)[:, None] - squares - squares.mean())
    points = (vectors[:, :-3:-1] * np.sqrt(np.abs(values[:-3:-1]) / 2)) + _jitter(count) * 0.05
    weights = np.divide(1, squares, out=np.zeros_like(hops), where=hops > 0)
    for _ in range(min(300, max(20, 2_000_000 // count**2))):
        apart = np.hypot(*(np.subtract.outer(axis, axis) for axis in points.T))
        pull = weights * hops / np.maximum(apart, 1e-9)
        points = (weights @ points + pull.sum(1)[:, None] * points - pull @ points) / weights.sum(1)[:, None]
    points -= points.mean(axis=0)
    return points @ np.linalg.svd(points, full_matrices=False)[2].T  # the long side lies across the page


def _jitter(count: int) -> Any:
    """A different direction for each station, to separate those that lie on one spot."""
    angles = np.arange(count) * 2.4
    return np.column_stack([np.cos(angles), np.sin(angles)])


def _fitted(points: Any, edges: Any) -> Any:
    points = points - points.min(axis=0)
    usual = np.median(np.hypot(*(points[edges[:, 0]] - points[edges[:, 1]]).T))
    return points * min(*(ROOM / np.maximum(points.max(axis=0), 1e-9)), LONGEST_SECTION / max(usual, 1e-9))


def _smoothed(points: Any, edges: Any) -> Any:
    """Stretches the shortest sections and rounds off bends, so that lines side by side stay apart."""
    least = min(30.0, float(np.quantile(np.hypot(*(points[edges[:, 0]] - points[edges[:, 1]]).T), 0.6)))
    original = points = points + _jitter(len(points)) * 0.01
    bearings = points[edges[:, 1]] - points[edges[:, 0]]
    bearings /= np.maximum(np.hypot(*bearings.T), 1e-9)[:, None]
    for _ in range(300):  # each section is pushed along its true bearing, or a crowded line would buckle
        lengths = ((points[edges[:, 1]] - points[edges[:, 0]]) * bearings).sum(axis=1, keepdims=True)
        push = bearings * np.maximum(least - lengths, 0) * 0.2
        sums, degrees = _neighbour_sums(points, edges)
        straighten = np.where(degrees == 2, sums / 2 - points, 0)
        points = points + 0.1 * straighten + 0.01 * (original - points)
        np.add.at(points, edges[:, 1], push)
        np.add.at(points, edges[:, 0], -push)
    return points
