"""All that is known of one student's work on one assignment."""

from dataclasses import dataclass, field

from ._autograde import Result
from ._marks import Answer
from ._submissions import Submission


@dataclass
class Grade:
    submission: Submission
    result: Result | None = None
    answers: list[Answer] = field(default_factory=list)

    @property
    def status(self) -> str:
        problems = [
            *self.submission.problems,
            *(self.result.problems if self.result else []),
            *(answer.problem for answer in self.answers if answer.problem),
        ]
        return "; ".join(dict.fromkeys(problems)) or "graded"

    @property
    def score(self) -> float | None:
        """The automatic part, or None if nothing could be run."""
        return sum(self.result.points.values()) if self.result else None

    @property
    def total(self) -> float | None:
        """All the points, or None while any are unknown or await a mark."""
        marks = [answer.mark for answer in self.answers if answer.mark is not None]
        if self.score is None or len(marks) < len(self.answers):
            return None
        return self.score + sum(marks)
