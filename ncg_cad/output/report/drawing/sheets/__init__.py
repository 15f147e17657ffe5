"""The contents of the drawings: the views, the dimensions, the tables and the notes of each kind of part."""
