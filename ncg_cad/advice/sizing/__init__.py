"""Sizing: the search for the module, teeth, face width, pressure angle and shift of the lightest gears that last.

There are tens of thousands of candidates for each plane, and the full check of one takes a tenth of a second or more.
So scaling laws rank the candidates, only the most promising is checked, and its result corrects the laws before the
next is chosen. No predicted figure is ever reported as that of a design.

To follow the search, read `requirements`, `freedom`, `trials`, `prediction`, `arrangement`, `search` and `outcome`.
"""
