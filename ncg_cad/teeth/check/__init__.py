"""The mesh check. It sees the finished outlines and the centrodes, and nothing of how the teeth were made."""
