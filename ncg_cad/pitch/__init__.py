"""Pitch curves, motion laws, and the conjugate that rolls on them."""
