"""Build the book, and write a deck of slides for each chapter into _build/slides."""

from tools import ROOT
from tools.book.build import build
from tools.book.slides.write import write_decks
from tools.book.students.addresses import from_command_line


def main() -> None:
    addresses = from_command_line("python run.py slides", __doc__)
    folder = ROOT / "_build" / "slides"
    decks = write_decks(ROOT, build(ROOT, addresses), folder)
    print(f"{len(decks)} decks are in {folder}. Open one, and press S for its notes.")


if __name__ == "__main__":
    main()
