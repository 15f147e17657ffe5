"""The parts of a kit, whether they are made or bought, and the rigid links that they form."""
