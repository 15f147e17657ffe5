"""A part's dimensioned drawing for the workshop, as PDF."""
