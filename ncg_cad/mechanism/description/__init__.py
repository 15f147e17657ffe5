"""What the user says of a stage, a train and its load: checked, immutable, and nothing solved."""
