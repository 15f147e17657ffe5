"""Every limit and threshold that a user can meet. docs/limits.md explains them."""

# Input is refused at once beyond these.
FEWEST_TEETH = 4  # on a whole gear
MOST_TEETH = 2000
MOST_STAGES = 12
MOST_LOBES = 100
MOST_ARMS = 12  # on a carrier
LARGEST_LENGTH = 1e5  # mm
SMALLEST_MODULE = 0.02  # mm
DESIGN_BYTES = 1_000_000
DATA_BYTES = 20_000_000
IMAGE_BYTES = 60_000_000  # of a picture or a solid
MOST_PIXELS = 60_000_000
MOST_POINTS = 100_000
MOST_CELLS = 1_000_000  # in a table or a workbook
MOST_ENTITIES = 50_000  # in a drawing, with blocks and clones taken apart
MOST_VERTICES = 250_000  # in all of its polylines, paths and splines
MOST_ROUNDS = 4000  # circles, ellipses and splines
FORMULA_LENGTH = 4000  # characters
FORMULA_DEPTH = 40
MOST_SWEEP_POINTS = 10_000
MOST_CUT_STEPS = 200_000
MOST_FACE_PITCHES = 40  # how many pitches a tooth may advance across the face

# Accuracy, mm.
TOLERANCE = 0.001
FINEST_TOLERANCE = 1e-5
CHORD = 0.01

# Warnings start here.
SPEED_RANGE = 5.0  # above it the output whips
THIN_TIP = 0.2  # modules
THIN_WALL = 1.0  # tooth depths between a bore and the roots; ISO 6336-3's rim factor is 1.3 there
OPERATING_PRESSURE_ANGLE = 60.0  # degrees
