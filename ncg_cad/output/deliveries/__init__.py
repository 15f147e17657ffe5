"""The reports and files of each command, from a machine and its results."""
