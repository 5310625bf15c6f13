"""MIMO detection from coarsely quantized samples.

The detector and its state evolution follow A. Mezghani and J. A. Nossek, "Belief
Propagation based MIMO Detection Operating on Quantized Channel Output". Numbers in
parentheses, such as (15), are that paper's equations. The names below and those of
`qmimo.figures` are public; all else may change.
"""

from .detectors.detect import detect
from .detectors.estimate import ChannelEstimate, estimate_channel
from .detectors.posterior import Posterior
from .io.channel import load_channel
from .model.alphabets import bpsk, gaussian, pam, psk, qam
from .model.ofdm import OFDM
from .model.prior import Prior
from .model.quantizer import Quantizer
from .simulation.code import Code
from .simulation.draw import Batch
from .simulation.link import Link
from .simulation.power import equalize_power
from .simulation.required_snr import RequiredSNR, required_snr
from .simulation.simulate import Simulation, simulate
from .simulation.sweep import sweep
from .simulation.table import Sweep
from .theory.evolution import StateEvolution, antenna_map, state_evolution, symbol_map
from .theory.fixed_points import FixedPoint, fixed_points, mutual_information
from .theory.thresholds import max_load, min_bits

__version__ = "2.0.0"

__all__ = [
    "OFDM",
    "Batch",
    "ChannelEstimate",
    "Code",
    "FixedPoint",
    "Link",
    "Posterior",
    "Prior",
    "Quantizer",
    "RequiredSNR",
    "Simulation",
    "StateEvolution",
    "Sweep",
    "antenna_map",
    "bpsk",
    "detect",
    "equalize_power",
    "estimate_channel",
    "fixed_points",
    "gaussian",
    "load_channel",
    "max_load",
    "min_bits",
    "mutual_information",
    "pam",
    "psk",
    "qam",
    "required_snr",
    "simulate",
    "state_evolution",
    "sweep",
    "symbol_map",
]
