"""The limits and thresholds that a user can meet. docs/limits.md explains them."""

# Input beyond these limits is refused at once.
MIN_TEETH = 4  # on a whole gear
MAX_TEETH = 2000
MAX_STAGES = 12
MAX_LOBES = 100
MAX_ARMS = 12  # on a carrier
MAX_LENGTH = 1e5  # mm
MIN_MODULE = 0.02  # mm
MAX_DESIGN_BYTES = 1_000_000  # of a design file
MAX_DATA_BYTES = 20_000_000  # of a table or a drawing
MAX_IMAGE_BYTES = 60_000_000  # of a picture or a solid model
MAX_TRIANGLES = MAX_IMAGE_BYTES // 50  # that a 3MF file may place, which is as many as the largest STL file holds
MAX_PIXELS = 60_000_000
MAX_POINTS = 100_000  # rows of a table, or points in a list
MAX_CELLS = 1_000_000  # in a table or a workbook
MAX_ENTITIES = 50_000  # in a drawing, counting every copy of a block or a clone
MAX_VERTICES = 250_000  # in all polylines, paths and splines of a drawing
MAX_CURVED_ENTITIES = 4000  # circles, ellipses and splines in a drawing
MAX_FORMULA_LENGTH = 4000  # characters
MAX_FORMULA_DEPTH = 40  # levels of nesting
MAX_SWEEP_POINTS = 10_000  # designs in one parameter sweep
MAX_CUT_STEPS = 200_000  # positions of the rack in a simulated cut
MAX_OVERLAP_RATIO = 40  # pitches by which a tooth may advance across the face width

# These set the accuracy, in mm.
DEFAULT_TOLERANCE = 0.001  # between the fitted surfaces and the exact ones
MIN_TOLERANCE = 1e-5
DEFAULT_CHORD_ERROR = 0.01  # between a polyline or a triangle mesh and the surface that it stands for

# Warnings start at these values.
HIGH_SPEED_RANGE = 5.0  # the output's highest speed over its lowest; above this the output whips
THIN_TIP = 0.2  # the width of the tip land, in modules
THIN_WALL = 1.0  # tooth depths between a bore and the roots; ISO 6336-3's rim thickness factor is 1.3 there
HIGH_OPERATING_PRESSURE_ANGLE = 60.0  # degrees
