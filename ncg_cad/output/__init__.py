"""What the user is given: file formats, reports, and the set of files that each command delivers."""
