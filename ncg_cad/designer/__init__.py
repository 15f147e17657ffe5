"""The designer: a local web page on which gears are shaped by dragging and typing, and the server behind it.

The page (the `page` folder) holds the design's TOML text and its undo history. It sends each edit to `session`, which
returns the edited text at once. Worker processes then send a sketch of the pitch curves, and later the checked teeth.
Throughout this package, "tables" are the parsed contents of a design file, and a `stage` is one [[stage]] table.
"""
