"""Everything that the user is given: the file formats, the reports, and the set of files that each command writes."""
