"""The kit: a machine's gears with all that a maker needs to put them together and turn them by hand.

There is one model of a kit, in `model`. `layout` decides which joints the machine needs, and a process in `making`
realises each joint, by printing or by cutting from sheet. `marking` adds the names and the timing marks. Lengths are in
mm, points are complex numbers, and `phi` is the input angle in radians.
"""
