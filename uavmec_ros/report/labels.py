"""Put labels on a map where they hide the least."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from uavmec_ros.model.arrays import Floats
from uavmec_ros.report.basemap import add_label

SIDES = np.array([(0, 1), (0, -1), (1, 0), (-1, 0), (1, 0.8), (-1, 0.8), (1, -0.8), (-1, -0.8)])
LETTER_WIDTH, LINE_HEIGHT = 0.58, 1.15
"""In font sizes: estimates that spare a trial rendering."""
CLEARANCE_PT, MARK_PT = 5.0, 4.0


@dataclass(frozen=True)
class Label:
    """One that is `optional` is left out if it has no free side."""

    text: str
    xy: Floats
    colour: str
    size: float
    optional: bool = False


def place_labels(axes: Axes, labels: Sequence[Label], marks_xy: Floats, lines_xy: Floats) -> None:
    """Each label in turn takes the side that best avoids the frame, earlier labels, marks and then lines."""

    def in_points(xy: Floats) -> Floats:
        return np.asarray(axes.transData.transform(xy) * 72 / axes.figure.dpi)

    low, high = in_points(np.column_stack([axes.get_xlim(), axes.get_ylim()]))
    taken, lines = in_points(marks_xy), in_points(lines_xy)
    taken_halves = np.full(taken.shape, MARK_PT)
    for label in labels:
        half = np.array([LETTER_WIDTH * len(label.text), LINE_HEIGHT]) * label.size / 2
        offsets = SIDES * (half + CLEARANCE_PT)
        centres = in_points(label.xy) + offsets
        overlap = (half + taken_halves - np.abs(centres[:, None] - taken)).clip(
            0, 2 * np.minimum(half, taken_halves)
        )
        outside = (np.maximum(low + half - centres, centres + half - high).clip(0) * 2 * half[::-1]).sum(
            axis=1
        )
        hidden = overlap.prod(axis=2).sum(axis=1) + outside
        crossed = (np.abs(centres[:, None] - lines) < half + 1).all(axis=2).sum(axis=1)
        side = np.argmin(hidden + 2 * crossed.clip(max=10))
        if label.optional and hidden[side] > 0:
            continue
        taken, taken_halves = np.vstack([taken, centres[side]]), np.vstack([taken_halves, half])
        style = {"color": label.colour, "fontsize": label.size, "fontweight": "normal", "va": "center"}
        add_label(axes, label.text, label.xy[0], label.xy[1], tuple(offsets[side]), **style)
