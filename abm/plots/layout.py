"""Place panels so that their labels just fit. Lengths are in inches.

Matplotlib's constrained layout does this for any figure, but took half of the report's time.
"""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import ScaledTranslation
from numpy.typing import ArrayLike

_LINE, _GAP = 0.175, 0.06
_OVERHANG = 0.2
"""Half of a year, written under the right-hand end of an axis."""
_COLOUR_BAR = 0.85


def size_of(artist: Artist) -> tuple[float, float]:
    box, dots = artist.get_window_extent(), artist.figure.dpi
    return box.width / dots, box.height / dots


def fit(figure: Figure, top: float, bottom: float, side: float) -> None:
    """Fill the figure, less these margins, with the panels of its one grid."""
    width, height = figure.get_size_inches()
    panels = figure.axes
    places = [place for axes in panels if (place := axes.get_subplotspec())]
    grid = places[0].get_gridspec()
    rows, columns = [place.rowspan for place in places], [place.colspan for place in places]

    # Heights come first, since they decide the ticks, whose labels then need room on the left.
    tick_depths = [_tick_depth(axes) for axes in panels]
    above = [_lines(axes.get_title("left")) + 2.5 * _GAP for axes in panels]
    below = np.add(tick_depths, [_lines(axes.get_xlabel()) + _GAP for axes in panels])
    downs = _share(top, height - bottom, grid.get_height_ratios(), rows, above, below, _GAP)
    for axes, (start, end) in zip(panels, downs, strict=True):
        axes.set_position((0, 1 - end / height, 1, (end - start) / height))

    tick_widths = np.array([_tick_width(axes) for axes in panels])
    # Labels in one column line up, unless that would part them from their numbers.
    firsts = np.array([span[0] for span in columns])
    widest = np.array([tick_widths[firsts == first].max() for first in firsts])
    tick_widths = np.where(widest - tick_widths < 0.3, widest, tick_widths)
    left = tick_widths + [_lines(axes.get_ylabel()) for axes in panels]
    right = [_COLOUR_BAR if axes.child_axes else _OVERHANG for axes in panels]
    acrosses = _share(side, width - side / 2, grid.get_width_ratios(), columns, left, right, 0.12)
    for index, axes in enumerate(panels):
        (start, end), box = acrosses[index], axes.get_position()
        axes.set_position((start / width, box.y0, (end - start) / width, box.height))
        for axis, anchor, shift in [
            (axes.xaxis, (0.5, 0), (0, -tick_depths[index])),
            (axes.yaxis, (0, 0.5), (-tick_widths[index], 0)),
        ]:
            beside = axes.transAxes + ScaledTranslation(*shift, figure.dpi_scale_trans)
            axis.set_label_coords(*anchor, beside)


def _share(
    start: float,
    end: float,
    ratios: ArrayLike,
    spans: list[range],
    before: ArrayLike,
    after: ArrayLike,
    gap: float,
) -> list[tuple[float, float]]:
    """Return where each panel starts and ends, given the room it needs before and after it."""
    leads, trails = np.zeros((2, np.size(ratios)))
    np.maximum.at(leads, [span[0] for span in spans], before)
    np.maximum.at(trails, [span[-1] for span in spans], after)
    trails[:-1] += gap
    lengths = (end - start - leads.sum() - trails.sum()) * np.divide(ratios, np.sum(ratios))
    ends = start + np.cumsum(leads + lengths + trails) - trails
    return [(ends[span[0]] - lengths[span[0]], ends[span[-1]]) for span in spans]


def _lines(words: str) -> float:
    return _LINE * (words.count("\n") + 1) if words else 0.0


def _tick_depth(axes: Axes) -> float:
    labels = axes.xaxis.get_major_formatter().format_ticks(list(axes.get_xticks()))
    return 0.9 * max(map(_lines, labels)) + 2.2 * _GAP


def _tick_width(axes: Axes) -> float:
    low, high = sorted(axes.get_ylim())
    shown = [label for label in axes.get_yticklabels() if low <= label.get_position()[1] <= high]
    return max((size_of(label)[0] + 2.7 * _GAP for label in shown), default=2 * _GAP)
