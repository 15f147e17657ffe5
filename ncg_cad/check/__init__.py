"""The mesh check. It sees the finished outlines and the motion law, and nothing of how they were made."""
