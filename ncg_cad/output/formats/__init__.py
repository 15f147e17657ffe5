"""File formats as bytes, and the safe writing of a folder."""
