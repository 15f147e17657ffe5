"""The designer: a local web page on which gears are shaped by dragging and typing, and the server behind it.

Each open page (the `page` folder) has a `session` on the server, whose `document` holds the design's TOML text and its
undo history. The page sends edits, which `edits` applies. Worker processes then send a sketch of the pitch curves, and
later the checked teeth. Throughout this package, "tables" are the parsed contents of a design file, and a `stage` is
one [[stage]] table.
"""
