"""Where each detector spends its time: at 32 x 32 with two bits, and on OFDM."""

from cProfile import Profile

import qmimo as qm

from ._measure import detection, heading, row
from .ofdm import OFDM_LINK

SHOWN = 5


def main() -> None:
    link = qm.Link(transmit=32, receive=32, snr_db=15, bits=2, prior=qm.qam(4))
    batch = link.draw(1000)
    calls = {
        m: detection(link, batch, m) for m in ("bp", "gamp", "vamp", "ep", "lmmse")
    }
    calls["ep on OFDM"] = detection(OFDM_LINK, OFDM_LINK.draw(8), "ep")
    heading("method", "share of the time in each function, without those it calls")
    for method, call in calls.items():
        profile = Profile()
        profile.runcall(call)
        entries = sorted(profile.getstats(), key=lambda entry: -entry.inlinetime)
        total = sum(entry.inlinetime for entry in entries)
        shares = (
            f"`{getattr(e.code, 'co_name', e.code)}` {100 * e.inlinetime / total:.0f} %"
            for e in entries[:SHOWN]
        )
        row(method, ", ".join(shares))


if __name__ == "__main__":
    main()
