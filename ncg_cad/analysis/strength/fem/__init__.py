"""Stresses by finite elements. The models need the optional `fem` packages, but `options` loads without them."""
