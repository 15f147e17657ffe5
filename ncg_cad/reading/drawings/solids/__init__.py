"""Finding a flat part in an STL, OBJ, 3MF or STEP file. Triangles have the axes (triangle, corner, xyz)."""
