"""The file formats, each of which is made as bytes in memory, and the safe writing of a folder of files."""
