"""The load as the user gave it: a number, a formula or a table, in any unit. Nothing here smooths or resamples."""
