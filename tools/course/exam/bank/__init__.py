"""Two problems for paper and pencil on each of chapters 2 to 10.

To add one, write a `Problem` in its chapter's file, and list it in `BANK`. Its texts
have TeX between dollars, and `@name` for a number. Its `draw` proposes numbers from the
`Dice`. Its `solve` works them with a `Pencil`, and calls `require` on what makes a draw
fair, such as no near tie. Give it a function in tests/course/exam_oracles.py that finds
the same answers with qmimo.
"""

from . import ch02, ch03, ch04, ch05, ch06, ch07, ch08, ch09, ch10

BANK = {
    problem.label: problem
    for chapter in (ch02, ch03, ch04, ch05, ch06, ch07, ch08, ch09, ch10)
    for problem in (chapter.A, chapter.B)
}
