"""Centrodes, which are pitch curves by their arc length, and the gears, racks and planets that roll on them."""
