"""The lowest layer, which all others use: numerical tools, splines, units, errors, findings and processes."""
