"""Speed and errors beside Sionna's detectors, on the same vectors: a table, a plot."""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from pathlib import Path
from time import process_time
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

import qmimo as qm
from qmimo._checks import Array
from qmimo.figures.style import COLOURS, house_style
from qmimo.model.bussgang import bussgang

from ._measure import detection, heading, row, seconds, side_by_side

PLOT = Path(__file__).parents[1] / "docs" / "errors-against-time.png"
CHUNKS = 50, 250, 1000  # a peer gets whichever batch size suits it best
PATHS = 64  # of the K-best detector
TIMED = 2**19  # gains in the vectors that are timed; errors are counted on all
PEERS = "Sionna EP", "Sionna K-best", "Sionna LMMSE"
OURS = "auto", "ep", "vamp", "gamp", "gamp, single", "lmmse"
OTHERS = "bp", "relaxed", "zf", "mrc"  # only in the plot
MARKERS = "DvsdDh^^soX<>pP*"  # in the order in which a case names the detectors


class Case(NamedTuple):
    K: int
    N: int
    points: int
    bits: int
    snr_db: int
    vectors: int
    plotted: tuple[str, ...] = ()  # further methods, if the link has a panel

    def __str__(self) -> str:
        alphabet = "QPSK" if self.points == 4 else f"{self.points}-QAM"
        bits = f"{self.bits} bit{'s' * (self.bits > 1)}"
        return f"{self.K} × {self.N}, {alphabet}, {bits}, {self.snr_db} dB"


CASES = (
    Case(3, 16, 4, 1, 15, 4000, (*OTHERS, "blmmse", "loopy", "exact")),
    Case(8, 8, 16, 4, 25, 4000, OTHERS),
    Case(10, 10, 4, 3, 15, 4000),
    Case(30, 30, 4, 2, 15, 1000),
    Case(32, 32, 4, 2, 15, 1000, OTHERS),
    Case(33, 33, 4, 2, 15, 1000),
    Case(16, 128, 4, 1, 15, 1000),
)


class Measured(NamedTuple):
    seconds: float  # for one vector
    ber: float


def sionna(link: qm.Link, batch: qm.Batch, name: str) -> Callable[[int], Array]:
    """Return a peer, from a batch size to the LLRs. Its input is prepared here."""
    torch, mimo = import_module("torch"), import_module("sionna.phy.mimo")
    torch.set_num_threads(1)
    adc, K, bits = (
        link.quantizer,
        link.transmit,
        len(link.prior.points).bit_length() - 1,
    )
    assert isinstance(adc, qm.Quantizer)
    var = (np.sum(abs(batch.H) ** 2, axis=-1) + link.noise_var) / 2
    _, gain, distortion = bussgang(adc.thresholds, adc.levels, 0 * var, var)
    given = batch.r / gain, batch.H, link.noise_var + 2 * distortion / gain**2
    y, H, s = (torch.tensor(a, dtype=torch.complex64) for a in given)
    inputs = y, H, torch.diag_embed(s)
    detector = {
        "Sionna EP": partial(mimo.EPDetector, "bit", bits, l=10),
        "Sionna K-best": partial(mimo.KBestDetector, "bit", K, PATHS, "qam", bits),
        "Sionna LMMSE": partial(
            mimo.LinearDetector, "lmmse", "bit", "app", "qam", bits
        ),
    }[name]()

    def run(chunk: int) -> Array:
        parts = zip(*(tensor.split(chunk) for tensor in inputs), strict=True)
        with torch.inference_mode():
            logits = torch.cat([detector(*part) for part in parts])
        return -np.asarray(logits)  # Sionna's are log P(1) / P(0)

    return run


def ours(link: qm.Link, batch: qm.Batch, name: str) -> Callable[[], Any]:
    method, _, precision = name.partition(", ")
    call = partial(detection(link, batch, method), precision=precision or "double")
    return lambda: call().llr


def measure(case: Case) -> dict[str, Measured]:
    K, N, points, bits, snr_db, vectors, plotted = case
    prior = qm.qam(points)
    link = qm.Link(transmit=K, receive=N, snr_db=snr_db, bits=bits, prior=prior)
    batch, few = link.draw(vectors), link.draw(min(TIMED // (K * N), 2000))
    assert prior.labels is not None
    ones = prior.labels[prior.locate(batch.x)[0]]

    timed: dict[str, Callable[[], Any]] = {}
    llrs: dict[str, Array] = {}
    for name in PEERS:
        llrs[name] = sionna(link, batch, name)(CHUNKS[1])  # which also warms it up
        peer = sionna(link, few, name)
        tries = (partial(peer, n) for n in {min(n, len(few.x)) for n in CHUNKS})
        timed[name] = min(tries, key=partial(seconds, repeats=1))
    for name in OURS:
        llrs[name], timed[name] = ours(link, batch, name)(), ours(link, few, name)
    times = {name: t / len(few.x) for name, t in side_by_side(timed, repeats=4).items()}
    for name in plotted:  # some are slow, so one call gives both time and errors
        start = process_time()
        llrs[name] = ours(link, batch, name)()
        times[name] = (process_time() - start) / vectors
    return {
        name: Measured(time, float(np.mean((llrs[name] < 0) != ones)))
        for name, time in times.items()
    }


def plot(results: dict[Case, dict[str, Measured]]) -> None:
    shown = {case: points for case, points in results.items() if case.plotted}
    with house_style():
        figure = Figure(figsize=(10, 4.4), layout="constrained")
        panels = figure.subplots(1, len(shown))
        for axes, (case, points) in zip(panels, shown.items(), strict=True):
            for i, (name, (time, ber)) in enumerate(points.items()):
                colour = COLOURS.get(name.partition(",")[0], COLOURS["theory"])
                fill = colour if name in COLOURS else "none"
                look: Any = {"color": colour, "mfc": fill, "ms": 8, "label": name}
                axes.loglog(1e6 * time, ber, MARKERS[i], **look)
            axes.set(title=str(case), xlabel="µs for one vector")
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axes.yaxis.set_major_formatter("{x:g}")
            axes.xaxis.set_major_formatter("{x:g}")
            axes.tick_params(which="minor", labelleft=False, labelbottom=False)
        panels[0].set_ylabel("BER")
        figure.legend(handles=panels[0].lines, loc="outside lower center", ncols=6)
        figure.savefig(PLOT, dpi=100)


def main() -> None:
    heading("users × antennas", *PEERS, *OURS)
    results = {}
    for case in CASES:
        found = results[case] = measure(case)
        peer = found["Sionna EP"].seconds
        cells = [f"{peer * 1e6:.0f} µs, {found['Sionna EP'].ber:.2g}"]
        for time, ber in (found[name] for name in PEERS[1:] + OURS):
            cells.append(f"{peer / time:.{1 if peer > time else 2}f}×, {ber:.2g}")
        row(case, *cells)
    plot(results)


if __name__ == "__main__":
    main()
