"""Draw a sweep: one setting along x, and the others in colours, dashes and markers."""

import itertools
import math
from collections import ChainMap
from types import SimpleNamespace
from typing import Any, cast

import numpy as np
from matplotlib import pyplot as plt
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from .._checks import Array
from ..figures import style
from ..model.quantizer import is_list
from ..theory.evolution import state_evolution
from .link import Link, knowledge
from .table import Sweep, printed

_TITLES = {
    "snr_db": "SNR (dB)",
    "noise_var": "noise variance",
    "transmit": "transmit antennas",
    "receive": "receive antennas",
    "gain_control": "gain control",
    "ber": "bit error rate",
    "bler": "block error rate",
    "mse": "mean squared error",
    "rate": "rate (bits per symbol)",
}
_UNITS = {"bits": "{} bits", "passes": "{} passes", "snr_db": "{} dB"}
_SAID = {"1 bits": "1 bit", "1 passes": "1 pass", "inf bits": "unquantized"}
_ENDS = {"ber": ("low", "high"), "bler": ("bler_low", "bler_high")}
_DASHES = [(), (4, 1.5), (1, 1.2), (5, 1.2, 1, 1.2), (9, 2)]
_MARKERS = "os^DPX<>ph*"
_BAND = {"linewidth": 4, "alpha": 0.3, "zorder": 1}

Look = dict[str, Any]  # arguments of a Line2D


def plot(table: Sweep, x: str | None, ax: Any, y: str | None, theory: bool) -> Figure:
    swept, rows = table._swept, table.rows
    measures = "ber", "bler", "mse", "rate"
    measured = [m for m in measures if all(r.get(m) is not None for r in rows)]
    if (y := y or measured[0]) not in measured:
        raise ValueError(f"y must be one of {', '.join(measured)} here, not {y!r}")
    if (x := x or max(swept, key=lambda n: _merit(n, swept[n]))) not in swept:
        raise ValueError(f"x must be one of {', '.join(swept)}, not {x!r}")
    is_ideal = "bler" not in rows[0] and all(map(_is_ideal, table.links))
    if theory and (y == "rate" or not is_ideal):
        raise ValueError(
            "state evolution predicts the BER or MSE of random flat channels that the "
            "receiver knows, with equal antennas and no code; leave theory out"
        )
    ax = ax or _new_figure().subplots()
    before = ax.dataLim.y0  # the lowest of what the caller has drawn, or infinity
    ax.set(xlabel=_TITLES.get(x, x), ylabel=_TITLES[y])
    ax.set_yscale("linear" if y == "rate" else "log")
    at, line = _lay_out(ax, x, swept[x])
    order = np.argsort(at)
    grid = np.arange(len(rows)).reshape([len(values) for values in swept.values()])
    curves = np.moveaxis(grid, list(swept).index(x), -1).reshape(-1, len(at))[:, order]
    looks = _looks({name: values for name, values in swept.items() if name != x})
    keys, bands = list(itertools.chain(*looks)), []
    for curve, parts in zip(curves, itertools.product(*looks), strict=True):
        look = {"color": style.COLOURS["bp"], "marker": "o", "linestyle": line}
        look |= ChainMap(*parts)
        look["label"] = ", ".join(part["label"] for part in parts)
        _draw(ax, at[order], [rows[i] for i in curve], y, look)
        if rows[curve[0]]["method"] == swept["method"][0]:  # one band serves them all
            bands.append((curve, look["color"] if len(swept["method"]) == 1 else "0.4"))

    bottom, top = ax.get_ylim()
    if y in _ENDS:
        # A short run's interval, or a prediction, may reach far below any measurement.
        least = min(row[y] or row[_ENDS[y][1]] for row in rows)
        bottom, top = max(bottom, min(least, before) / 20), min(top, 1.3)
        if not all(row[y] for row in rows):
            keys.append({"label": "no errors", "marker": "v", "mfc": "w", "ls": ""})
    if theory:
        for curve, colour in bands:
            points = _predicted(table, curve, at[order], x, y)
            ax.plot(*points, color=colour, label="_state evolution", **_BAND)
        keys.append({"label": "state evolution"} | _BAND)
    if ax.get_autoscaley_on():  # the caller has set no limits, and may add curves
        ax.set_ylim(bottom, top, auto=True)
    _legend(ax, keys)
    return cast(Figure, ax.get_figure(root=True))


def _is_number(value: Any) -> bool:
    return not isinstance(value, str | bool | None) and math.isfinite(value)


def _merit(name: str, values: list[Any]) -> tuple[bool, bool, int, bool]:
    """Rank a setting for the x axis."""
    count = sum(map(_is_number, values))
    is_noise = count > 1 and name in ("snr_db", "noise_var")
    return len(values) > 1, is_noise, count, name != "method"


def _lay_out(ax: Any, x: str, values: list[Any]) -> tuple[Array, str]:
    """Mark the x axis. Return the values' places on it, and the line between them."""
    if not all(map(_is_number, values)):
        ticks = [_words(x, value, bare=True) for value in values]
        tilt = {"rotation": 25, "ha": "right"} if len("".join(ticks)) > 25 else {}
        ax.set_xticks(at := np.arange(len(values)), ticks, **tilt)
        ax.set_xlim(-0.4, len(at) - 0.6)
        # Names have no order, so lines are then drawn only to show the dashes.
        return at, "-" if x == "bits" else "none"
    if x != "snr_db" and max(values) > 30 * min(values) > 0:
        ax.set_xscale("log")
    elif ax.get_xscale() == "linear" and not any(value % 1 for value in values):
        ax.locator_params("x", integer=True, steps=[1, 2, 5, 10])
    return np.array(values, float), "-"


def _looks(swept: dict[str, list[Any]]) -> list[list[Look]]:
    """Give colours to one setting, and dashes, markers and widths to the next."""
    looks = {n: [{"label": _words(n, v)} for v in swept[n]] for n in swept}
    ranked = sorted(swept, key=lambda name: -len(swept[name]))
    varied = [name for name in ranked if len(swept[name]) > 1]
    if len(varied) < 3:  # with more, the colours are needed for the longest list
        varied.sort(key=lambda name: name != "method")
    for rank, name in enumerate(varied or ranked[:1]):
        for i, hue in enumerate(_hues(name, swept[name])):
            dashes = _DASHES[i] if i < len(_DASHES) else (5, 1.2) + (1, 1.2) * (i - 3)
            kinds: list[Look] = [
                hue if len(varied) < 3 else {"color": hue["color"]},
                {"linestyle": (0, dashes) if dashes else "-"},
                {"marker": _MARKERS[i % len(_MARKERS)]},
                {"linewidth": 1 + i},
                {"alpha": 1 / (1 + i)},
            ]
            looks[name][i] |= kinds[min(rank, 4)]
    return list(looks.values())


def _hues(name: str, values: list[Any]) -> list[Look]:
    """Return a colour and a marker for each value; a method keeps those of the book."""
    own = [style._METHODS.get(value) for value in values]
    spare = [look for look in style._METHODS.values() if look not in own]
    pairs: Any = zip(style.shades(len(values)), itertools.cycle(_MARKERS))
    if name == "method" and own.count(None) <= len(spare):
        pairs = [(look or spare.pop(0))[:2] for look in own]
    return [{"color": colour, "marker": marker} for colour, marker in pairs]


def _words(name: str, value: Any, bare: bool = False) -> str:
    """Return a value for the legend or, `bare`, for an axis that names the setting."""
    if name == "method" and value in style._METHODS:
        return style._METHODS[value][2]
    text = printed(name, value).replace("$", r"\$")
    words = _UNITS.get(name, f"{_TITLES.get(name, name)}: {{}}").format(text)
    is_clear = bare or (isinstance(value, str) and value != "default")
    return text if is_clear and words != "inf bits" else _SAID.get(words, words)


def _draw(ax: Any, at: Any, rows: list[dict[str, Any]], y: str, look: Look) -> None:
    if y not in _ENDS:
        ax.plot(at, [row[y] for row in rows], **look)
        return
    low, high = _ENDS[y]
    points = [SimpleNamespace(ber=r[y], interval=(r[low], r[high])) for r in rows]
    style.error_rates(ax, at, points, **look)


def _is_ideal(link: Link) -> bool:
    unequal = is_list(link.noise_var) or is_list(link.quantizer)
    return link.channel is None and not (link.tones or link.pilots or unequal)


def _predicted(table: Sweep, curve: Array, at: Array, x: str, y: str) -> Any:
    """Return state evolution along a curve, which is the indices of its rows."""
    cases = [(table.links[i], table.rows[i].get("iterations")) for i in curve]
    if x == "snr_db":
        at, (link, count) = np.union1d(at, np.linspace(at[0], at[-1], 16)), cases[0]
        cases = [(link.replace(snr_db=snr), count) for snr in at]
    predicted = []
    for link, count in cases:
        beta, count = link.transmit / link.receive, count if _is_number(count) else 30
        course = state_evolution(beta, iterations=count, **knowledge(link))
        predicted.append(getattr(course, y)[-1])
    return at, predicted


def _legend(ax: Any, looks: list[Look]) -> None:
    """Put the legend above the axes, where it hides nothing, in as few rows as fit."""
    # A setting that holds for all curves has only its label.
    greys: list[Look] = [{"color": "0.3" if len(k) > 1 else "none"} | k for k in looks]
    keys = [Line2D([], [], **look) for look in greys]
    place: Look = {"loc": "lower right", "bbox_to_anchor": (1, 1), "frameon": False}
    place |= {"columnspacing": 1, "labelspacing": 0.2, "borderaxespad": 0}
    for columns in range(min(len(keys), 8), 0, -1):
        legend = ax.legend(handles=keys, ncols=columns, handletextpad=0.4, **place)
        if legend.get_window_extent().width <= ax.get_window_extent().width:
            break


def _new_figure() -> Any:
    figure: Any = plt.figure(layout="constrained")
    # Publishers refuse the Type 3 fonts that matplotlib embeds by default.
    fonts: Any = plt.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42})
    figure.savefig = fonts(figure.savefig)
    # Once shown as a cell's value, it must not be shown again at the cell's end.
    figure._repr_mimebundle_ = lambda **_: plt.close(figure)
    return figure
