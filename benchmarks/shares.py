"""Where "auto" and "gamp" spend their time, at 32 x 32 with two bits."""

from cProfile import Profile
from time import process_time

from ._measure import detection, heading, row
from .studies import LINK

# Each stage with the functions that do it, none of which calls another of them.
STAGES: dict[str, dict[str, tuple[str, ...]]] = {
    "auto": {
        "EP's matrices": ("marginals", "_variance_of_s"),
        "the search of the tree": ("trees_of", "best_paths"),
        "the list's true probabilities": ("_weighed",),
        "the blend of list and EP": ("_blend",),
    },
    "gamp": {
        "products with the channel": ("times",),
        "the cells' slopes": ("Likelihood.slopes",),
        "the symbols' means and variances": ("RealPriors.denoise",),
    },
}


def main() -> None:
    batch = LINK.draw(1000)
    heading("method", "shares of its time")
    for method, stages in STAGES.items():
        profile = Profile(process_time)
        profile.runcall(detection(LINK, batch, method))
        spent = {
            getattr(entry.code, "co_qualname", None): entry.totaltime
            for entry in profile.getstats()
        }
        whole = spent["detect"]
        times = {stage: sum(spent[f] for f in names) for stage, names in stages.items()}
        shares = (f"{name} {100 * t / whole:.0f} %" for name, t in times.items())
        row(f'`"{method}"`', ", ".join(shares))


if __name__ == "__main__":
    main()
