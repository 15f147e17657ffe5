"""From rows and drawn loops to smooth functions of the angle."""
