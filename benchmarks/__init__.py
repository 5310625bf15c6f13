"""Measurements of speed and errors. docs/benchmarks.md gives commands and results."""

import os

from tools.machine import ONE_THREAD

# One thread each, set before NumPy or PyTorch is loaded.
os.environ.update(ONE_THREAD)
