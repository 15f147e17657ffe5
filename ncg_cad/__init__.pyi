# The public names. This list is read by type checkers and, through lazy_loader, at run time.
from .api.analyze import analyze as analyze
from .api.cut import cut as cut
from .api.gear import Gear as Gear
from .api.pair import Pair as Pair
from .api.positions import pressure_angle_table as pressure_angle_table
from .api.stress import stress as stress
from .api.train import Train as Train
from .body.body import Body as Body
from .description.load import Load as Load
from .description.load import Printing as Printing
from .description.mates import Planets as Planets
from .description.mates import Rack as Rack
from .design.reader import load as load
from .design.sweep import sweep as sweep
from .errors import DesignError as DesignError
from .errors import GearWarning as GearWarning
from .errors import InputError as InputError
from .errors import NcgError as NcgError
from .errors import OutputError as OutputError
from .pitch.curves import Circle as Circle
from .pitch.curves import Eccentric as Eccentric
from .pitch.curves import Ellipse as Ellipse
from .pitch.curves import Oval as Oval
from .pitch.curves import Spiral as Spiral
from .pitch.laws import Polar as Polar
from .pitch.outline import Outline as Outline
from .pitch.speeds import Motion as Motion
from .pitch.speeds import Speed as Speed
from .teeth.cutters import EllipseInvolute as EllipseInvolute
from .teeth.cutters import InvoluteRack as InvoluteRack
from .teeth.cycloid import Cycloid as Cycloid
from .teeth.traces import Arc as Arc
from .teeth.traces import Helical as Helical
from .teeth.traces import Herringbone as Herringbone
from .teeth.traces import Spur as Spur

__version__: str
