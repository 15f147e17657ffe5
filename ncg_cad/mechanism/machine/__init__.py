"""The finished and checked value, which is all that exporters, analysis and reports see."""
