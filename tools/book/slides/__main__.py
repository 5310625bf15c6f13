"""Build the book, and write a deck of slides for each chapter into _build/slides."""

import argparse

from tools import ROOT
from tools.book.build import build
from tools.book.slides.write import write_decks


def main() -> None:
    argparse.ArgumentParser("python run.py slides", description=__doc__).parse_args()
    folder = ROOT / "_build" / "slides"
    decks = write_decks(ROOT, build(), folder)
    print(f"{len(decks)} decks are in {folder}. Open one, and press S for its notes.")


if __name__ == "__main__":
    main()
