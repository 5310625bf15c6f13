"""The result of a sweep, as text, HTML, CSV and a plot."""

import csv
import itertools
import math
import os
import re
from collections import Counter
from contextlib import suppress
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from ..columns import as_html, as_text
from ..model.alphabets import pam, psk, qam
from ..model.prior import Prior
from ..model.quantizer import Quantizer
from .checkpoint import fingerprint
from .code import Code
from .link import Link
from .run import name_of
from .simulate import Simulation, unsettled

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# How each measure is printed.
_FORMS = dict.fromkeys(["bler", "bler_low", "bler_high", "ber", "low", "high"], ".2e")
_FORMS |= {"errors": "d", "vectors": "d", "converged": ".2%"}
_FORMS |= {"rate": ".2f", "mse": ".2e"}
# pandas would take None for a missing value, and drop its rows from every group.
_NONE = {"bits": math.inf, "quantizer": "unquantized", "pilots": "known channel"}
_NONE["code"] = "uncoded"
_MONTH = "(jan|feb|ma[ry]|apr|ju[nl]|aug|sep|oct|nov|dec)[a-z]*"
_NOT_KEPT_AS_TEXT = re.compile(
    rf"\s*([-=+@].*|[\W\de]*\d[\W\de]*([ap]m)?|(?=.*\d)[\W\d]*{_MONTH}[\W\d]*"
    r"|true|false|none|null|nan|#?n/?a)",
    re.IGNORECASE,
)


class Sweep:
    """What :func:`sweep` measured. It prints as a table, and shows as one in Jupyter.

    The table has the column `converged` when the repr of a row's result would
    mention it, `rate` when a row has one, and `mse` when a prior has no bits.

    Attributes
    ----------
    rows : list of dict
        One for each combination, the last setting changing fastest: the method and
        what was swept, then `ber`, the ends `low` and `high` of its 95 % interval,
        `errors`, `vectors`, `converged`, `rate` and `mse`. With a code, `bler`,
        `bler_low` and `bler_high` come before `ber`. A setting is a number, or else
        the name that the table prints. It is never None, which pandas would drop from
        its groups: ``bits=None`` is infinity, and ``pilots=None`` "known channel".
    links, results : list of Link, list of Simulation
        The link and the whole result of each row.
    """

    def __init__(
        self, swept: dict[str, list[Any]], links: list[Link], results: list[Simulation]
    ) -> None:
        self._swept, self.links, self.results = swept, links, results
        settings = itertools.product(*swept.values())
        coded = any(result.bler is not None for result in results)
        self.rows: list[dict[str, Any]] = [
            dict(zip(swept, values, strict=True)) | _measures(result, coded)
            for values, result in zip(settings, results, strict=True)
        ]

    def __repr__(self) -> str:
        return as_text(cells := self._cells(), [True] * len(cells[0]))

    def _repr_html_(self) -> str:
        classes = "dataframe table result-table tex2jax_ignore mathjax_ignore"
        return as_html(cells := self._cells(), [True] * len(cells[0]), classes)

    def _cells(self) -> list[list[str]]:
        wanted = {n: any(r.get(n) is not None for r in self.rows) for n in _FORMS}
        wanted["converged"] = any(map(unsettled, self.results))
        wanted["mse"] = any(result.ber is None for result in self.results)
        names = [*self._swept, *filter(wanted.get, _FORMS)]
        return [names, *([printed(n, row[n]) for n in names] for row in self.rows)]

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write the rows, with all their digits.

        A name that a spreadsheet would take for a formula, a number or a date gets
        an apostrophe before it.
        """
        lines = [[*self.rows[0]], *([*map(_inert, row.values())] for row in self.rows)]
        encoding = "ascii" if str(lines).isascii() else "utf-8-sig"  # Excel needs a BOM
        with open(path, "w", newline="", encoding=encoding) as file:
            csv.writer(file).writerows(lines)

    def plot(
        self,
        x: str | None = None,
        ax: "Axes | None" = None,
        *,
        y: str | None = None,
        theory: bool = False,
    ) -> "Figure":
        """Draw the error rates with their intervals, and return the matplotlib figure.

        ``table.plot().savefig("ber.pdf")`` saves it. Its size and fonts are those of
        matplotlib's ``rcParams``. A run with no errors is a hollow triangle at the
        upper end of its interval.

        The method gets the colours and a second setting the dashes. With more settings,
        the one with the most values gets the colours, and the others the dashes, the
        markers and the lines' width. The legend stands above the axes;
        ``ax.legend()`` makes one with an entry for each curve.

        Parameters
        ----------
        x : str, optional
            The setting along the axis. By default it is the SNR or the noise, or else
            the one with the most numbers.
        ax : matplotlib.axes.Axes, optional
            Axes to draw on, in place of a new figure.
        y : {"ber", "bler", "mse", "rate"}, optional
            By default the BER, or the MSE if a prior has no labels.
        theory : bool
            Whether to draw :func:`state_evolution` as a pale band, after the swept
            number of `iterations` or else 30. It predicts BP on a large system,
            whatever the method, and needs random flat channels that the receiver
            knows, equal antennas and no code.
        """
        from .plot import plot

        return plot(self, x, ax, y, theory)


def _measures(result: Simulation, coded: bool) -> dict[str, Any]:
    found = dict(vars(result))
    found["low"], found["high"] = result.interval or (None, None)
    found["bler_low"], found["bler_high"] = result.bler_interval or (None, None)
    return {name: found[name] for name in _FORMS if coded or "bler" not in name}


def printed(name: str, value: Any) -> str:
    """Return a setting or a measure as the table shows it."""
    if name == "converged" and 0.9999 < (value or 0) < 1:
        value = 0.9999  # it must not round to 100 %
    form = _FORMS.get(name, "g" if isinstance(value, float) else "")
    return "-" if value is None else format(value, form)


def labels(setting: str, values: list[Any]) -> list[Any]:
    """Return each value as a number, or by a name that is the same in every run."""
    names = [_NONE.get(setting, "default") if v is None else _label(v) for v in values]
    uses = Counter[Any](name for name in names if isinstance(name, str))
    for i, name in enumerate(names):
        if name == "" or uses[name] > 1:
            names[i] = f"{name or setting} #{i + 1}"
    return names


def _label(value: Any) -> Any:
    if isinstance(value, Prior) and value.points is not None:
        for family in pam, qam, psk:
            with suppress(ValueError):  # the family has no member of this size
                if fingerprint(family(M := len(value.points))) == fingerprint(value):
                    return "BPSK" if M == 2 else f"{M}-{family.__name__.upper()}"
    if isinstance(value, Real):
        return value
    if value is None or isinstance(value, str | Prior | Quantizer | Code):
        return " ".join(str(value).splitlines())
    if callable(value):
        return name_of(value)
    if not isinstance(value, list | tuple | np.ndarray) or np.ndim(value) != 1:
        return ""  # a channel, which gets a number
    runs = [(k, len(list(g))) for k, g in itertools.groupby(map(_label, value))]
    return " + ".join(f"{n}×{printed('', v)}" for v, n in runs) if len(runs) < 5 else ""


def _inert(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    # In many countries a spreadsheet begins a new cell at a semicolon.
    cell = re.sub(r"""(?<=[;\t])(?=[\s"]*[-=+@])""", "'", cell)
    return f"'{cell}" if _NOT_KEPT_AS_TEXT.fullmatch(cell) else cell
