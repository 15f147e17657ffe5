"""Every limit and threshold that a user can meet. docs/limits.md explains them."""

# Input is refused at once beyond these.
MIN_TEETH = 4  # on a whole gear
MAX_TEETH = 2000
MAX_STAGES = 12
MAX_LOBES = 100
MAX_ARMS = 12  # on a carrier
MAX_LENGTH = 1e5  # mm
MIN_MODULE = 0.02  # mm
MAX_DESIGN_BYTES = 1_000_000
MAX_DATA_BYTES = 20_000_000
MAX_IMAGE_BYTES = 60_000_000  # of a picture or a solid
MAX_PIXELS = 60_000_000
MAX_POINTS = 100_000
MAX_CELLS = 1_000_000  # in a table or a workbook
MAX_ENTITIES = 50_000  # in a drawing, with blocks and clones taken apart
MAX_VERTICES = 250_000  # in all of its polylines, paths and splines
MAX_CURVED_ENTITIES = 4000  # circles, ellipses and splines
MAX_FORMULA_LENGTH = 4000  # characters
MAX_FORMULA_DEPTH = 40
MAX_SWEEP_POINTS = 10_000
MAX_CUT_STEPS = 200_000
MAX_OVERLAP_RATIO = 40  # how many pitches a tooth may advance across the face

# Accuracy, mm.
DEFAULT_TOLERANCE = 0.001
MIN_TOLERANCE = 1e-5
DEFAULT_CHORD_ERROR = 0.01

# Warnings start here.
HIGH_SPEED_RANGE = 5.0  # above it the output whips
THIN_TIP = 0.2  # modules
THIN_WALL = 1.0  # tooth depths between a bore and the roots; ISO 6336-3's rim factor is 1.3 there
HIGH_OPERATING_PRESSURE_ANGLE = 60.0  # degrees
