"""What the book's build, the grader and the benchmarks need of this computer."""

import importlib.metadata
import site
import sys
from concurrent.futures import ThreadPoolExecutor

from tools import cores

# The environment in which BLAS takes one core, whichever library provides it.
ONE_THREAD = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
    "NUMEXPR_NUM_THREADS": "1",
}
_OPEN_FILES = 4096  # macOS starts with 256, and a kernel takes 30 to 40


def installed() -> list[str]:
    """Name this Python and each of its packages, with their versions."""
    # Not along sys.path, to which an import may add, as that of setuptools does.
    folders = site.getsitepackages()
    found = (each.metadata for each in importlib.metadata.distributions(path=folders))
    # A set, as a folder that is twice on the path lists its packages twice.
    packages = {f"{each['Name']} {each['Version']}" for each in found if each}
    return [sys.version, *sorted(packages)]


def kernel_pool(workers: int | None = None) -> ThreadPoolExecutor:
    """Return threads that may each drive a Jupyter kernel; by default one per core."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        if 0 <= soft < _OPEN_FILES:  # a negative limit is none
            most = _OPEN_FILES if hard < 0 else min(hard, _OPEN_FILES)
            resource.setrlimit(resource.RLIMIT_NOFILE, (most, hard))
    return ThreadPoolExecutor(workers or cores())
