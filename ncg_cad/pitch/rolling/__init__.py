"""Pitch curves by their length, and the mates that roll on them: gears, racks and planets."""
