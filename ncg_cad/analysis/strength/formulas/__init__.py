"""Stresses by closed formulas: Lewis, Hertz, ISO 6336 and beam theory."""
