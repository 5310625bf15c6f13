"""The work behind run.py. Not part of the installed package."""

import os
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent

# nbformat loads jsonschema, which would spend two seconds of every command on building
# this optional parser of web addresses. No notebook's schema asks for it.
sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]


def cores() -> int:
    """Return the number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
