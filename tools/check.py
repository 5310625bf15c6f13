"""Run every check, and say at the end which of them failed."""

import argparse
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

from tools import ROOT, cores
from tools.book import kernels

# Each needs one core, and runs beside the steps that follow it, in their idle moments.
ALONGSIDE = "types", "colab"
# The steps that `quick` stands for. None of them needs the book or a browser.
QUICK = "lint", "format", "types", "package"
PACKAGE_TESTS = [
    "qmimo",
    *(f"tests/{part}" for part in ("model", "detectors", "theory")),
    *(f"tests/{part}" for part in ("simulation", "io", "figures", "test_imports.py")),
    "tests/released/test_released_package.py",
    "tests/book/test_book_text.py",
]
# Long simulations, and the thousands of hard inputs.
SLOW_TESTS = [
    *(f"tests/detectors/test_{name}.py" for name in ("corners", "error_rates", "vamp")),
    "tests/detectors/test_hard_inputs.py",
    "tests/theory/test_theory_simulation.py",
]


def steps() -> dict[str, list[str]]:
    """Return the arguments of `python -m` for each step, in order."""
    side_by_side = ["-q", f"--numprocesses={cores()}"]
    tests = ["pytest", *side_by_side, "--dist=worksteal"]
    nbval = ["tools.nbval", *side_by_side]
    skipped = [f"--ignore={path}" for path in SLOW_TESTS]
    return {
        "lint": ["ruff", "check"],
        "format": ["ruff", "format", "--check"],
        # A notebook's cells share a kernel, so they must go to one process.
        "nbval": [*nbval, "--dist=loadfile", "--fill=_build/cache", "chapters"],
        "types": ["mypy"],  # beside the book, which then needs only one core
        "package": [*tests, *skipped, *PACKAGE_TESTS],
        # After nbval, whose outputs it takes, and before the steps that read its pages.
        "book": ["tools.book.slides"],  # which builds the book first
        "colab": ["tools.colab"],
        "unit": [*tests, "--ignore=tests/browser"],
        "browser": [*tests, "tests/browser"],
    }


def run(commands: dict[str, list[str]]) -> bool:
    """Run all the commands, even after a failure, and return whether all passed."""
    # Tests choose their own kind of figure, and outside a kernel need no backend.
    variables = kernels.variables(figures="") | {"MPLBACKEND": "agg"}
    del variables["QMIMO_FIGURES"], variables["QMIMO_PROGRESS"]
    variables.pop("PYTHONDONTWRITEBYTECODE", None)  # hundreds of processes will start
    results: dict[str, tuple[bool, float]] = {}

    def step(name: str, output: int | None = None) -> bytes:
        start, command = time.monotonic(), [sys.executable, "-m", *commands[name]]
        errors = subprocess.STDOUT if output else None
        done = subprocess.run(
            command, cwd=ROOT, env=variables, stdout=output, stderr=errors
        )
        results[name] = done.returncode == 0, time.monotonic() - start
        return done.stdout

    def announce(name: str) -> None:
        print(f"\n== {name}: python -m {' '.join(commands[name])}", flush=True)

    with ThreadPoolExecutor() as pool:
        pending = {}
        for name in commands:
            if name in ALONGSIDE and len(commands) > 1:
                pending[name] = pool.submit(step, name, subprocess.PIPE)
            else:
                announce(name)
                step(name)
        for name, printed in pending.items():
            announce(name)
            print(printed.result().decode(errors="replace"), end="")
    print()
    for name in commands:
        passed, seconds = results[name]
        print(f"{name:8} {'passed' if passed else 'FAILED'} {seconds:5.0f} s")
    return all(passed for passed, _ in results.values())


def chosen_steps(names: list[str]) -> dict[str, list[str]]:
    """Return those steps in their order. With no name, all that no other includes."""
    known = steps()
    wanted = {*names, *(QUICK if "quick" in names else ())}
    if not wanted:
        wanted = known.keys() - {"package"}  # "unit" has those tests too
        if sys.version_info >= (3, 14):
            print("Leaving out the step colab: its versions need Python 3.13 or older.")
            wanted.remove("colab")
    return {name: command for name, command in known.items() if name in wanted}


def main() -> None:
    known = [*steps(), "quick"]
    parser = argparse.ArgumentParser("python run.py test", description=__doc__)
    parser.add_argument("step", nargs="*", help=f"only these, of: {', '.join(known)}")
    names = parser.parse_args().step
    if unknown := [name for name in names if name not in known]:
        parser.error(f"there is no step {unknown[0]!r}; choose from {', '.join(known)}")
    sys.exit(0 if run(chosen_steps(names)) else 1)


if __name__ == "__main__":
    main()
