"""The colours, labels and axes that the figures share."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from xcadence._model.errors import InputError

# Okabe and Ito's colours for lines, and Paul Tol's light ones for the bands behind them. Both
# sets stay distinct in the common kinds of colour blindness.
_LINES = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_BANDS = ("#EEDD88", "#77AADD", "#FFAABB", "#44BB99", "#EE8866", "#99DDFF", "#BBCC33", "#AAAA00")
BLUE, VERMILION = _LINES[:2]
INK, PALE = "#222222", "#D9D9D9"

CADENCE_LABEL = "Cadence (steps/min)"
_MAX_LABEL_LENGTH = 40


def line_colour(number: int) -> str:
    """The colour of a location, by its place in the result."""
    return _LINES[number % len(_LINES)]


def band_colour(number: int) -> str:
    """The colour of an activity, by its place among the labels."""
    return _BANDS[number % len(_BANDS)]


def plain(name: object) -> str:
    """Make a user's name for something safe as a label.

    Matplotlib reads text between dollar signs as mathematics, and some versions leave a label that
    begins with an underscore out of the legend.
    """
    text = "".join(letter if letter.isprintable() else " " for letter in str(name))
    if len(text) > _MAX_LABEL_LENGTH:
        text = text[: _MAX_LABEL_LENGTH - 1] + "…"
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def panels(
    ax: Any, shape: tuple[int, ...], size_inches: tuple[float, float] | None = None, **options: Any
) -> NDArray[Any]:
    """Return the given axes as an array of this shape, or make a figure with such a grid."""
    if ax is None:
        # pyplot chooses a backend when imported, which the report must not do on a user's behalf.
        from matplotlib import pyplot as plt

        grid = (*shape, 1)[:2]
        ax = plt.subplots(*grid, figsize=size_inches, layout="constrained", **options)[1]
    axes = np.asarray(ax, dtype=object)
    if axes.size != np.prod(shape) or not all(isinstance(each, Axes) for each in axes.flat):
        raise InputError(
            f"Got {axes.size} × {type(next(axes.flat, None)).__name__} as ax, but the figure needs "
            f"{np.prod(shape)} Axes. Make them with plt.subplots{(*shape, 1)[:2]}, or leave ax out."
        )
    for each in axes.flat:
        each.spines[["top", "right"]].set_visible(False)
    return axes.reshape(shape)


def panel(ax: Axes | None, size_inches: tuple[float, float]) -> Axes:
    """Return the given axes, or make a figure with one."""
    only: Axes = panels(ax, (1,), size_inches)[0]
    return only


def set_heading(ax: Axes, text: str) -> None:
    """Name a panel, at its upper left."""
    ax.set_title(text, loc="left", fontsize="medium")


def legend_above(ax: Axes, handles: list[Any]) -> None:
    """Put a legend in rows over the upper right corner, where it hides no data."""
    if handles:
        ax.legend(
            handles=handles,
            loc="lower right",
            bbox_to_anchor=(1, 1),
            ncols=len(handles) if len(handles) <= 7 else 5,
            frameon=False,
            fontsize="small",
            borderaxespad=0.1,
            borderpad=0.2,
            columnspacing=1.2,
            handlelength=1.2,
            handletextpad=0.5,
        )


def add_colour_bar(ax: Axes, image: Any, label: str, **options: Any) -> None:
    """Put a colour bar beside the axes without narrowing them, so that panels stay in line."""
    bar = ax.figure.colorbar(image, cax=ax.inset_axes((1.012, 0, 0.016, 1)), **options)
    bar.set_label(label, fontsize="small")
    bar.ax.tick_params(labelsize="small")
    bar.outline.set_visible(False)
