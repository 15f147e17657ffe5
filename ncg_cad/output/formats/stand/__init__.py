"""A printable stand: a base with fixed axles, and the pins, spacers and crank that make the train turn.

The gears run loose on the axles. A pin beside an axle joins the crank to the first gear, and another joins the two
gears of a shaft to each other at their phase. Every part prints flat, without supports.
"""
