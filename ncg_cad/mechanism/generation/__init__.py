"""The steps from a description to a machine: choose the pitch curves, generate the teeth, check and finish them."""
