# The public names. This list is read by type checkers and, through lazy_loader, at run time.
from .analysis.positions import pressure_angle_table as pressure_angle_table
from .body.body import Body as Body
from .commands.analyze import analyze as analyze
from .commands.cut import cut as cut
from .commands.stress import stress as stress
from .commands.sweep import sweep as sweep
from .design.reader import load as load
from .errors import DesignError as DesignError
from .errors import GearWarning as GearWarning
from .errors import InputError as InputError
from .errors import NcgError as NcgError
from .errors import OutputError as OutputError
from .model.gear import Gear as Gear
from .model.load import Load as Load
from .model.load import Printing as Printing
from .model.pair import Pair as Pair
from .model.train import Train as Train
from .pitch.curves import Circle as Circle
from .pitch.curves import Eccentric as Eccentric
from .pitch.curves import Ellipse as Ellipse
from .pitch.curves import Oval as Oval
from .pitch.laws import Motion as Motion
from .pitch.laws import Polar as Polar
from .pitch.laws import Speed as Speed
from .pitch.outline import Outline as Outline
from .teeth.cutters import EllipseInvolute as EllipseInvolute
from .teeth.cutters import InvoluteRack as InvoluteRack
from .teeth.cycloid import Cycloid as Cycloid
from .teeth.traces import Arc as Arc
from .teeth.traces import Helical as Helical
from .teeth.traces import Herringbone as Herringbone
from .teeth.traces import Spur as Spur

__version__: str
