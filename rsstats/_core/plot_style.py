"""What all plots share."""

from typing import TYPE_CHECKING, Any

from rsstats._core.safe_text import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's palette, which colour-blind readers can tell apart. Markers and dashes back it up.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
DASHES = ("-", "--", "-.", ":")
GREY = "#767676"


def axes(ax: "Axes | None") -> "Axes":
    """The axes given, or new ones."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=(7.5, 4.5), layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def literal(label: Any) -> str:
    """A user's label, safe from Matplotlib's mathematics and from its hiding of `_names`."""
    text = "\n".join(map(printable, str(label).split("\n"))).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text
