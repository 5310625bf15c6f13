"""One OFDM symbol by FFT: growth with the tones, and the gain over the dense matrix."""

from functools import partial

import numpy as np

import qmimo as qm

from ._measure import detection, heading, row, seconds, side_by_side
from .package import peak

OFDM_LINK = qm.Link(transmit=4, receive=64, snr_db=23, bits=1, prior=qm.qam(16))
OFDM_LINK = OFDM_LINK.replace(taps=15, tones=128, used=np.r_[0:50, 78:128])


def growth() -> None:
    heading("tones", "ep, time for each tone against the first row", "memory")
    first = None
    for W in 256, 1024, 4096:
        link = qm.Link(
            transmit=8,
            receive=64,
            taps=16,
            tones=W,
            snr_db=20,
            bits=2,
            prior=qm.qam(16),
        )
        batch = link.draw(1)

        def call(link: qm.Link = link, batch: qm.Batch = batch) -> None:
            # A new channel, so that its transform is counted too.
            H = qm.OFDM(batch.H.taps, batch.H.tones)
            link.detect(H, batch.r, method="ep", iterations=10)

        each = seconds(call, 2) / W
        first = first or each
        row(W, f"{each / first:.2f}×", f"{peak(call) / 1e6:.0f} MB")


def against_dense() -> None:
    heading("4 × 64, 128 tones, one bit", "speed against gamp on the dense matrix")
    link, batch = OFDM_LINK, OFDM_LINK.draw(2)
    flat = batch.H.dense(), batch.r.reshape(2, -1)
    calls = {m: detection(link, batch, m) for m in ("ep", "vamp", "gamp", "lmmse")}
    calls["ep, single"] = partial(calls["ep"], precision="single")
    times = side_by_side(calls | {"dense": partial(link.detect, *flat, method="gamp")})
    for method in calls:
        row(method, f"{times['dense'] / times[method]:.1f}×")


if __name__ == "__main__":
    growth()
    against_dense()
