"""Fit smooth functions of the angle to the rows of tables, to drawn outlines and to drawn gears."""
