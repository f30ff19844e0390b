"""The one plot style of the notebooks, and the one way in which they save a figure."""

from pathlib import Path

import matplotlib as mpl
from matplotlib.figure import Figure

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
RED = "#D55E00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
GREY = "#666666"
COLOURS = {"exact": BLUE, "lns": ORANGE, "fast": GREEN, "bnb": PURPLE, "published": GREY}
WIDTH = 6.5  # inches: the text width of a one-column journal page


def use() -> None:
    """Call once, before the first plot."""
    import matplotlib.pyplot as plt

    plt.close(plt.figure())  # Jupyter's backend sets sizes of its own when it starts, so start it first
    mpl.rcParams.update(
        {
            "figure.figsize": (WIDTH, 3.0),
            "figure.dpi": 90,
            "figure.constrained_layout.use": True,
            "font.size": 9,
            "axes.titlesize": 9,
            "axes.prop_cycle": mpl.rcsetup.cycler(color=[BLUE, ORANGE, GREEN, RED, PURPLE, SKY]),
            "axes.spines.top": False,
            "axes.spines.right": False,
            "grid.alpha": 0.3,
            "legend.frameon": False,
            "legend.fontsize": 8,
            "lines.linewidth": 1.4,
            "lines.markersize": 4,
            "pdf.fonttype": 42,  # journals refuse Type 3 fonts
        }
    )


def save(figure: Figure, name: str, output: str | None, note: str = "") -> None:
    """Write OUTPUT/figures/NAME.pdf and .png, marked with the note. Without an output folder, write nothing."""
    if note:
        figure.text(0.5, 1.0, note, color=RED, ha="center", va="bottom", parse_math=False)
    if output is not None:
        folder = Path(output, "figures")
        folder.mkdir(parents=True, exist_ok=True)
        figure.savefig(folder / f"{name}.pdf", dpi=300, bbox_inches="tight", metadata={"CreationDate": None})
        figure.savefig(folder / f"{name}.png", dpi=200, bbox_inches="tight")
