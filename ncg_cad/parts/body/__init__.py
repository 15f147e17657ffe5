"""Everything of a gear but its teeth, described once for the CAD kernel and the triangle mesh alike."""
