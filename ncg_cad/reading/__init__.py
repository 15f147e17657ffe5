"""Text, tables and drawings, as people really save them."""
