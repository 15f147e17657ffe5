"""The parts' colours, the same in every file, picture and viewer."""

_GEARS = (
    (0.25, 0.49, 0.77),
    (0.93, 0.62, 0.20),
    (0.33, 0.66, 0.45),
    (0.80, 0.36, 0.36),
    (0.56, 0.44, 0.76),
    (0.30, 0.69, 0.73),
)
SHAFT = (0.62, 0.64, 0.67)


def gear_colour(index: int) -> tuple[float, float, float]:
    return _GEARS[index % len(_GEARS)]


def gear_hex(index: int) -> str:
    return "#" + "".join(f"{round(255 * channel):02x}" for channel in gear_colour(index))
