"""How the flanks of a checked pair meet: the path of contact, sliding and curvature."""
