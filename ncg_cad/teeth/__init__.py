"""Cutters and tooth traces, and the generation of the teeth that they leave on a pitch curve."""
