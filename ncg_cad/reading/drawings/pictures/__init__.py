"""Finding and tracing a part in a picture. Points are in pixels, with y up and the top left corner at the origin."""
