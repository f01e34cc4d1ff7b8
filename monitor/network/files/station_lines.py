"""Draws a line for each station of which only a point is known."""

import numpy as np

from monitor.network.joining import Numbers
from monitor.network.shapes import Points, Shapes


def lines_through(points: Points, stations: Numbers, upstream: Numbers) -> Shapes:
    """From halfway to the station before, through the point, to halfway to the next. NaN gets no line.

    Station `upstream[k]` comes before `stations[k]`. At the end of a chain, the other half is mirrored.
    """
    before, after = np.full((2, *points.shape), np.nan)
    for steps, own, other in ((before, stations, upstream), (after, upstream, stations)):
        known = ~np.isnan(points[other, 0])
        # Of several neighbours the lowest counts, so that the order of the rows does not.
        order = np.argsort(-other[known], kind="stable")
        at, neighbour = own[known][order], other[known][order]
        steps[at] = (points[neighbour] - points[at]) / 2
    before, after = np.where(np.isnan(before), -after, before), np.where(np.isnan(after), -before, after)
    lines = np.stack([points + before, points, points + after], axis=1).round(7)
    drawn = ~np.isnan(lines).any(axis=(1, 2))
    return Shapes.of_counts(lines[drawn].reshape(-1, 2), np.where(drawn, 3, 0))
