"""The steps from a description to a machine: choose, generate, check, finish, and advise where that fails."""
