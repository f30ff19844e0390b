"""The colours, the layers and the limits on labels that all pictures share."""

# The colours are from the colour-blind-safe palette of Okabe and Ito.
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
VERMILION = "#D55E00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
GREY = "#777777"

MOST_LABELS = 30
LONGEST_NAME = 24


class Layer:
    """A higher layer of a map is drawn over a lower one."""

    ZONES = 1
    DETOURS = 2
    SKIPPED = 3
    CROWDED_TARGETS = 3.2
    OUTLINE = 3.4
    PATH = 3.5
    TARGETS = 4
    ARROWS = 5.5
    END = 6
    START = 7
    NUMBERS = 9  # over the names, which lie at 8


def sortie_colour(number: int) -> str:
    """Return the colour of a sortie, counted from 1. The colours repeat after seven sorties."""
    colours = (BLUE, VERMILION, GREEN, PURPLE, "black", ORANGE, SKY)
    return colours[(number - 1) % len(colours)]
