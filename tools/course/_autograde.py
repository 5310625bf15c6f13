"""Run one submission with the source's checks, and work out its points."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from ._cells import StudentCell
from ._files import CourseError
from ._kernel import DIED, OUT_OF_MEMORY, TIMEOUT, Outcome, start_kernel
from ._source import Assignment, Cell

DEFAULT_TIMEOUT = 60.0

# Errors that need not mean a wrong answer, and so are brought to the lecturer.
_CAUSES = {
    TIMEOUT: "timeout",
    DIED: "kernel died",
    OUT_OF_MEMORY: "out of memory",
    "SyntaxError": "syntax error",
    "IndentationError": "syntax error",
    "TabError": "syntax error",
    "SystemExit": "exit() called",
    "StdinNotImplementedError": "input() called",
    "ModuleNotFoundError": "missing module",
    "ImportError": "failed import",
    "FileNotFoundError": "missing file",
}
_EXAMINER = "__import__('course_examiner').examiner"
_INSTALL = """
import functools, sys, types
module = sys.modules["course_examiner"] = types.ModuleType("course_examiner")
exec(compile(source, "<examiner>", "exec"), vars(module))
names = {}
exec(compile(finder, "<withheld>", "exec"), names)
find = functools.cache(names["find"])
found = {check: find(tuple(each)) for check, each in withheld.items()}
module.examiner = module.Examiner(shell, found)
"""


@dataclass
class Result:
    """What a run found. Only `cases` has more of a hidden check than its verdict."""

    points: dict[str, float] = field(default_factory=dict)  # by check
    messages: dict[str, str] = field(default_factory=dict)  # by failed check
    errors: list[str] = field(default_factory=list)  # in the student's own cells
    problems: list[str] = field(default_factory=list)  # for the status
    printed: dict[str, str] = field(default_factory=dict)  # by position of the cell
    images: dict[str, list[str]] = field(default_factory=dict)  # likewise
    # By failed check, for the lecturer alone: the case that failed, hidden or not.
    cases: dict[str, str] = field(default_factory=dict)

    @property
    def lost(self) -> set[str]:
        return set(self.messages)


@dataclass(frozen=True)
class _Step:
    name: str
    code: str
    position: int | None = None  # of the student's cell that it runs
    check: Cell | None = None
    hidden: bool = False


def autograde(
    assignment: Assignment, cells: list[StudentCell], timeout: float = DEFAULT_TIMEOUT
) -> Result:
    result = Result(points={c.id: c.points for c in assignment.of_kind("check")})
    for step, outcome in _execute(assignment, _plan(assignment, cells), timeout):
        if cause := _CAUSES.get(outcome.error):
            result.problems.append(f"{cause} in {step.name}")
        if step.position is not None:
            result.printed[str(step.position)] = outcome.printed
            result.images[str(step.position)] = outcome.images
        if not outcome.error:
            continue
        message = _explain(step, outcome, timeout)
        if step.check:
            result.points[step.name] = 0
            result.messages[step.name] = message
        else:
            result.errors.append(f"{step.name}: {message}")
    present = {cell.id for cell in cells}
    result.problems += [
        f"answer cell {cell.id} is missing"
        for cell in assignment.cells
        if cell.id not in present
        # Code that passes every check was found, wherever it stands.
        and (cell.kind == "manual" or (cell.kind == "solution" and result.lost))
    ]
    return result


def _plan(assignment: Assignment, cells: list[StudentCell]) -> list[_Step]:
    """The student's cells in their order, with the source's own set among them."""
    source = {cell.id: cell for cell in assignment.cells}
    placed: list[tuple[float, _Step]] = []
    for position, cell in enumerate(cells):
        original = source.get(cell.id or "")
        is_ours = original and (
            original.kind == "check"
            or (original.kind == "given" and original.public == cell.text)
        )
        if cell.is_code and not is_ours:
            name = cell.id or f"cell {position + 1}"
            placed.append((position, _Step(name, cell.text, position)))
    answers = re.findall(
        r"^def (\w+)",
        "\n".join(
            cell.public + "\n" + cell.secrets["SOLUTION"]
            for cell in assignment.of_kind("solution")
        ),
        flags=re.MULTILINE,
    )
    hidden = []
    previous = needed = -1
    for ours in assignment.cells:
        copies = [i for i, cell in enumerate(cells) if cell.id == ours.id]
        previous = copies[0] if copies else previous
        if ours.kind == "given":
            code = f"{_EXAMINER}.run_given({ours.public!r})"
            placed.append((previous + 0.25, _Step(ours.id, code)))
            needed = max(needed, previous)
        elif ours.kind == "solution":
            # An answer that has lost its metadata could be in any cell.
            needed = max(needed, *copies or [len(cells)])
        elif ours.kind == "check":
            arguments = (ours.id, ours.public, answers)
            step = _Step(ours.id, f"{_EXAMINER}.run_visible{arguments!r}", check=ours)
            after = max(previous, needed)
            if after not in copies:  # deleted or moved: wait for any added cells
                while after + 1 < len(cells) and cells[after + 1].id is None:
                    after += 1
            placed.append((after + 0.5, step))
            secret = (ours.id, ours.secrets.get("HIDDEN TESTS", ""))
            code = f"{_EXAMINER}.run_hidden{secret!r}"
            hidden.append(_Step(ours.id, code, check=ours, hidden=True))
    # Hidden checks come last, so that no message that is shown can carry their inputs.
    return [step for _, step in sorted(placed, key=lambda pair: pair[0])] + hidden


def _execute(
    assignment: Assignment, steps: list[_Step], timeout: float
) -> list[tuple[_Step, Outcome]]:
    """Run each step. After one that costs the kernel, go on in a new one without it."""
    source, finder = (
        Path(__file__).with_name(name).read_text(encoding="utf-8")
        for name in ("_examiner.py", "_withheld.py")
    )
    withheld = {check.id: check.withheld for check in assignment.of_kind("check")}
    install = (
        f"exec({_INSTALL!r}, dict(source={source!r}, finder={finder!r}, "
        f"shell=get_ipython(), withheld={withheld!r}))"
    )
    done: dict[int, Outcome] = {}
    fatal: set[int] = set()
    failed_checks: set[str] = set()
    while True:
        with start_kernel() as kernel:
            if (setup := kernel.run(install, 120)).error:
                raise CourseError(
                    f"Cannot prepare the checks of {assignment.name}. Look at its "
                    f"withheld names: {setup.error}: {setup.message}"
                )
            for index, step in enumerate(steps):
                if step.hidden and (index in done or step.name in failed_checks):
                    continue
                if index in fatal:
                    continue
                outcome = kernel.run(step.code, timeout)
                # A repeated step keeps its first outcome, unless it is fatal now.
                if index not in done or not kernel.usable:
                    done[index] = outcome
                if step.check and done[index].error:
                    failed_checks.add(step.name)
                if not kernel.usable:
                    fatal.add(index)
                    break
            else:
                return [(steps[index], done[index]) for index in sorted(done)]


def _explain(step: _Step, outcome: Outcome, timeout: float) -> str:
    if outcome.error == TIMEOUT:
        return f"Stopped after {timeout:g} seconds."
    if outcome.error == DIED:
        return "Python crashed or was ended."
    if step.hidden:
        if outcome.error == "WithheldError":
            return "With other inputs, your code calls a withheld function."
        return "The visible check passes, but a hidden one, with other inputs, fails."
    if outcome.error == "NotImplementedError":
        return "Not answered."
    if outcome.error in ("AssertionError", "WithheldError"):
        return outcome.message or "An assertion failed."
    return f"{outcome.error}: {outcome.message}"
