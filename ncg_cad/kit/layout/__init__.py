"""Decide which joints a machine needs to stand and to turn, and where they go, whatever process makes them."""
