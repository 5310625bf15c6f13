"""MIMO detection from coarsely quantized samples.

The detector and its state evolution follow A. Mezghani and J. A. Nossek, "Belief
Propagation based MIMO Detection Operating on Quantized Channel Output". Numbers in
parentheses, such as (15), are that paper's equations. The names below and those of
`qmimo.figures` are public; all else may change.
"""

from .detectors.detect import detect as detect
from .detectors.estimate import ChannelEstimate as ChannelEstimate
from .detectors.estimate import estimate_channel as estimate_channel
from .detectors.posterior import Posterior as Posterior
from .io.channel import load_channel as load_channel
from .model.alphabets import bpsk as bpsk
from .model.alphabets import gaussian as gaussian
from .model.alphabets import pam as pam
from .model.alphabets import psk as psk
from .model.alphabets import qam as qam
from .model.ofdm import OFDM as OFDM
from .model.prior import Prior as Prior
from .model.quantizer import Quantizer as Quantizer
from .simulation.code import Code as Code
from .simulation.draw import Batch as Batch
from .simulation.link import Link as Link
from .simulation.power import equalize_power as equalize_power
from .simulation.required_snr import RequiredSNR as RequiredSNR
from .simulation.required_snr import required_snr as required_snr
from .simulation.simulate import Simulation as Simulation
from .simulation.simulate import simulate as simulate
from .simulation.sweep import sweep as sweep
from .simulation.table import Sweep as Sweep
from .theory.evolution import StateEvolution as StateEvolution
from .theory.evolution import antenna_map as antenna_map
from .theory.evolution import state_evolution as state_evolution
from .theory.evolution import symbol_map as symbol_map
from .theory.fixed_points import FixedPoint as FixedPoint
from .theory.fixed_points import fixed_points as fixed_points
from .theory.fixed_points import mutual_information as mutual_information
from .theory.thresholds import max_load as max_load
from .theory.thresholds import min_bits as min_bits

__version__ = "2.0.0"
__all__ = sorted(name for name, value in vars().items() if callable(value))
