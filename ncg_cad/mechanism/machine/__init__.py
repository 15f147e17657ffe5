"""The finished and checked machine with its parts. Exporters, analyses and reports work from this alone."""
