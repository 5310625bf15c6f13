"""Build the book, and pack all that students need into _build/students.zip."""

from tools import ROOT
from tools.book.build import build
from tools.book.course import schedule
from tools.book.students import addresses, archive


def main() -> None:
    where = addresses.from_command_line("python run.py students", __doc__)
    folder = build(addresses=where).parent
    path = archive.pack(folder, schedule.name(ROOT), folder / "students.zip")
    print(f"The students' edition is {path}")


if __name__ == "__main__":
    main()
