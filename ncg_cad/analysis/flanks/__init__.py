"""Tooth contact analysis of a checked mesh: the path of contact, the sliding and the curvature of the flanks."""
