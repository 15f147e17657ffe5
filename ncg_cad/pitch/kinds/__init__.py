"""The kinds of pitch curve that a user can give: named shapes, laws, outlines, existing gears and solved curves."""
