"""Written examinations with numbers of each student's own; see docs/exams.md."""
