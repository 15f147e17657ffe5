"""What is worked out from a finished machine: how its flanks meet, its strength, and a simulated cut."""
