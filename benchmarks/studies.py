"""What a study gains from a shared channel, fewer iterations and a second core."""

import time
from functools import partial

import qmimo as qm

from ._measure import detection, heading, row, side_by_side

LINK = qm.Link(transmit=32, receive=32, snr_db=15, bits=2, prior=qm.qam(4))


def one_channel() -> None:
    link = LINK.replace(channel=LINK.draw(1).H[0])
    batch = link.draw(1000)
    times = side_by_side({m: detection(link, batch, m) for m in ("ep", "vamp")})
    row("vamp against ep, one channel", f"{times['ep'] / times['vamp']:.1f}×")


def five_iterations() -> None:
    study = partial(qm.simulate, LINK, vectors=1000, progress=False)
    runs = {"usual": study, "five": partial(study, iterations=5)}
    usual, five = side_by_side(runs, repeats=2).values()
    bers = f"{runs['five']().ber:.2g} for {study().ber:.2g}"
    row(f"auto with five iterations, BER {bers}", f"{usual / five:.2f}×")


def two_workers() -> None:
    """Use the clock, and count the start of the processes."""

    def elapsed(workers: int) -> float:
        study = partial(qm.sweep, snr_db=range(0, 21, 5), vectors=4000, progress=False)
        start = time.perf_counter()
        study(LINK, ["gamp", "ep"], workers=workers)
        return time.perf_counter() - start

    one, two = elapsed(1), elapsed(2)
    row(f"two workers against one, on a sweep of {one:.0f} s", f"{one / two:.2f}×")


if __name__ == "__main__":
    heading("what", "speed")
    one_channel()
    five_iterations()
    two_workers()
