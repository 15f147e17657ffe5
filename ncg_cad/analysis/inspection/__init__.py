"""What a shop needs to make and to inspect a gear: its tolerances, and measurements over pins and over teeth."""
