"""Mark the upper face of each part of a kit with its name, and each gear with a timing mark for each of its mates."""
