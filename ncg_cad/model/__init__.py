"""Gear, Pair and Train: immutable, built on demand, and never handed over unchecked."""
