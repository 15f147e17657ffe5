"""Cutting sheets, on which every part of a machine, and of any stand for it, is laid out on flat stock."""
