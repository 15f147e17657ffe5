"""A drawing on its paper. A position is a complex number in mm from the paper's lower left corner."""
