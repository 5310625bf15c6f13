"""Two problems for paper and pencil on each of chapters 2 to 10."""

from . import ch02, ch03, ch04, ch05, ch06, ch07, ch08, ch09, ch10

BANK = {
    problem.label: problem
    for chapter in (ch02, ch03, ch04, ch05, ch06, ch07, ch08, ch09, ch10)
    for problem in (chapter.A, chapter.B)
}
