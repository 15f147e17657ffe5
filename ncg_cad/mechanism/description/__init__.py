"""The user's description of a stage, a train and its load. It is validated and immutable, and nothing is solved yet."""
