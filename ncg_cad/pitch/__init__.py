"""Pitch curves: the kinds that a user can give, the fitting of their data, and what rolls on them."""
