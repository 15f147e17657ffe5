"""All of a gear except its teeth, described in one form that serves both the CAD kernel and the triangle mesh."""
