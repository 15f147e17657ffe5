"""Reading a load as the user gave it: a number, a formula or a table, in any unit. Nothing is smoothed or resampled."""
