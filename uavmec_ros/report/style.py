"""The colours and the look of axes that all pictures share."""

from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure

INK, MUTED, FAINT, RULE, GROUND, ALERT = "#1f2933", "#66737f", "#c3cad1", "#e4e8eb", "#f5f6f2", "#d0312d"
PALETTE = to_rgba_array(  # no red or grey, which mean unserved and local
    [
        "#2b6cb0",
        "#e08a00",
        "#1a9876",
        "#8e5bbf",
        "#d65c9b",
        "#1fb0d0",
        "#8c9a1c",
        "#96603a",
        "#3d3a8c",
        "#5fbf5a",
    ]
)


def add_axes(figure: Figure, box_in: tuple[float, float, float, float]) -> Axes:
    """Quiet axes at `box_in`: left, bottom, width and height, in inches."""
    (left, bottom, width, height), (page_width, page_height) = box_in, figure.get_size_inches()
    axes = figure.add_axes(
        (left / page_width, bottom / page_height, width / page_width, height / page_height)
    )
    axes.tick_params(color=FAINT, labelcolor=MUTED, labelsize=8.5)
    for label in (axes.xaxis.label, axes.yaxis.label):
        label.set(color=MUTED, fontsize=9)
    for spine in axes.spines.values():
        spine.set_color(RULE)
    return axes


def add_heading(axes: Axes, title: str, subtitle: str, size: float) -> None:
    """`size` is the title's, in points."""
    small = max(8.5, size * 2 / 3)
    axes.set_title(
        title, loc="left", pad=2.4 * small, color=INK, fontsize=size, fontweight="bold", parse_math=False
    )
    axes.annotate(
        subtitle,
        (0, 1),
        (0, 7),
        "axes fraction",
        "offset points",
        color=MUTED,
        fontsize=small,
        parse_math=False,
    )


def shortened(name: str, most: int = 16) -> str:
    """A long name loses its middle, since names tend to differ at their ends."""
    return name if len(name) <= most else f"{name[: (most - 1) // 2]}…{name[-(most // 2) :]}"
