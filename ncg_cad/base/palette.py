"""The colours of the parts, as (red, green, blue) from 0 to 1. Every file, picture and viewer uses the same ones."""

_GEAR_COLORS = (
    (0.25, 0.49, 0.77),
    (0.93, 0.62, 0.20),
    (0.33, 0.66, 0.45),
    (0.80, 0.36, 0.36),
    (0.56, 0.44, 0.76),
    (0.30, 0.69, 0.73),
)
SHAFT_COLOR = (0.62, 0.64, 0.67)
PLATE_COLOR = (0.55, 0.58, 0.63)
ARM_COLOR = (0.27, 0.30, 0.38)
STAND_COLOR = (0.86, 0.80, 0.68)  # of a kit's base
SPACER_COLOR = (0.93, 0.89, 0.80)  # of a kit's washers, spacers, caps and guides
CRANK_COLOR = (0.78, 0.30, 0.24)
PATH_COLOR = (0.85, 0.10, 0.35)  # of the path that the tip of an arm traces
_TOOL_COLORS = ((0.45, 0.49, 0.56), (0.72, 0.74, 0.78), (0.30, 0.34, 0.42), (0.58, 0.62, 0.69))


def gear_color(index: int) -> tuple[float, float, float]:
    """Return the colour of the gear with this index. The colours repeat when they run out."""
    return _GEAR_COLORS[index % len(_GEAR_COLORS)]


def tool_color(index: int) -> tuple[float, float, float]:
    """Return the colour of one piece of the tool that a task drives, such as a crank or a slider."""
    return _TOOL_COLORS[index % len(_TOOL_COLORS)]


def gear_hex_color(index: int) -> str:
    return to_hex_color(gear_color(index))


def to_hex_color(color: tuple[float, float, float]) -> str:
    """Return the colour as "#rrggbb"."""
    return "#" + "".join(f"{round(255 * channel):02x}" for channel in color)
