from .analysis.analyze import Analysis as Analysis
from .analysis.analyze import analyze as analyze
from .analysis.signature import interlacing as interlacing
from .analysis.signature import signature as signature
from .controllers.gains import Gains as Gains
from .design.ball import fragility as fragility
from .design.ball import largest_ball as largest_ball
from .design.knob import knob_range as knob_range
from .design.rules import rules as rules
from .design.simulate import simulate as simulate
from .design.tune import tune as tune
from .errors import InputError as InputError
from .measurements.bode import read_bode as read_bode
from .measurements.identify import identify as identify
from .measurements.relay import relay_model as relay_model
from .output.export import export as export
from .output.generate import generate as generate
from .output.plot import plot as plot
from .output.stored import load as load
from .plants.build import plant as plant
from .plants.measured import measured_plant as measured_plant
from .plants.uncertain import interval_plant as interval_plant
from .sets.gain_set import GainSet as GainSet
from .sets.gain_set import stabilizing_set as stabilizing_set
from .sets.slice import Slice as Slice
from .symbolic.derivation import derive as derive

__version__: str
