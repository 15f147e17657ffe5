"""Reading a user's text files, tables and drawings, in the untidy forms in which people really save them."""
