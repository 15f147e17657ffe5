"""Two columns of numbers, with their units, from whatever table a user brings."""
