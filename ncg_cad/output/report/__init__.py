"""The reports that the user reads: the report's data, its summary, the plots, the HTML page and the drawings."""
