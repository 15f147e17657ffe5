"""Analyses of a finished machine: the contact of its flanks, its strength, and a simulation of its cutting."""
