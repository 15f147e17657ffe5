"""The types of the arguments that users may pass, which are wider than those of the attributes that they become."""

from collections.abc import Callable, Sequence
from os import PathLike
from typing import Any

from .numeric import Array

Measure = float | str  # a number in the usual unit, or text with a unit, such as "0.25 in"
FilePath = str | PathLike[str]
PointRows = Sequence[Sequence[float | str]] | Array
LawFunction = Callable[[Any], Any]  # of an array of angles in radians
