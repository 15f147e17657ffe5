"""Cutters and traces, and the teeth that they leave on a pitch curve."""
