"""A train in its four states: as described, solved, in generation, and as a finished machine."""
