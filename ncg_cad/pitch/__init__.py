"""Pitch curves: the kinds that a user can give, the fitting of their data, and the mates that roll on them."""
