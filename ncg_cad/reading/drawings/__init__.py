"""Finding the outline of a part in a DXF or SVG drawing, a picture or a solid.

`dxf` and `svg` turn a drawing into a `sheet.DrawingSheet` of strokes. `joining` chains the strokes into closed loops,
and `part_selection` picks the loop that a person would point to as the part. `picture` and `solid` give filled areas
instead. `drawing` runs these steps and returns a `Drawing`.
"""
