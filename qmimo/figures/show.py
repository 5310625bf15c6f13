"""The two ways to show a figure, and the choice of output for where it runs."""

import math
import os
import sys
from base64 import b64encode
from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from .controls import MAX_FRAMES, Panel, Slider, position_of
from .page import document, page
from .scene import DPI, Draw, Scene, png
from .style import house_style
from .vector import pdf, svg

_FORMATS: dict[str, Callable[[Scene, str], bytes]] = {
    ".html": lambda scene, alt: document(scene, alt).encode(),
    ".svg": svg,
    ".pdf": pdf,
    ".png": lambda scene, alt: png(scene.poster()),
}


def live(
    draw: Draw,
    /,
    *panels: Panel,
    alt: str,
    save: str | os.PathLike[str] | None = None,
    printed: Sequence[Mapping[str, Any]] = (),
    **sliders: Slider,
) -> None:
    """Show a figure with controls.

    Picture and controls fit a phone's window together if there are at most two
    ordinary panels (or one wide, or four small), three controls, and a readout of
    90 characters.

    Parameters
    ----------
    draw
        Draws one frame. It receives a matplotlib ``Axes`` for each panel, then
        each control's value by keyword. It may add anything to the axes and set
        titles and legends, but labels and ticks are the same in every frame. A
        string that it returns is shown under the picture. In Jupyter it keeps
        seeing the notebook's variables as they were bound at this call.
    panels
        One ``Panel`` for each set of axes.
    alt
        What the picture shows, for a reader who cannot see it.
    save
        A file to write: ``.html`` has working controls, and ``.svg``, ``.pdf`` and
        ``.png`` show the controls' start. Outside a notebook this is the way to see
        the figure.
    printed
        The settings that the book's PDF shows side by side, in place of the first
        frame, as in ``[{"bits": 1}, {"bits": 3}]``. A control that is left out stays
        at its start.
    sliders
        One ``Slider``, ``Choice`` or ``Steps`` for each keyword of ``draw``.
        Together they may have at most 400 positions.

    Examples
    --------
    >>> import numpy as np
    >>> z = np.linspace(-3, 3, 61)
    >>> def draw(ax, gain):
    ...     ax.plot(z, np.tanh(gain * z))
    ...     return f"slope {gain} at the origin"
    >>> live(draw, Panel(xlabel="z", xlim=(-3, 3), ylim=(-1.1, 1.1)),
    ...      alt="A soft decision", gain=Slider("gain", [1, 2, 4], start=2))
    <Figure: A soft decision>
    """
    if not sliders:
        raise ValueError("live needs a slider, as in bits=Slider(...); or use still.")
    for name, slider in sliders.items():
        if not isinstance(slider, Slider):
            raise TypeError(f"{name} must be a Slider(label, values), not {slider!r}.")
    frames = math.prod(len(slider._values) for slider in sliders.values())
    if frames > MAX_FRAMES:
        raise ValueError(
            f"The sliders make {frames} frames and the limit is {MAX_FRAMES}; "
            "give them fewer values."
        )
    positions = [position_of(setting, sliders) for setting in printed]
    _show(draw, panels, sliders, alt, save, positions)


def still(
    draw: Draw,
    /,
    *panels: Panel,
    alt: str,
    save: str | os.PathLike[str] | None = None,
) -> None:
    """Show a figure without controls. The arguments are those of ``live``.

    Examples
    --------
    >>> still(lambda ax: ax.bar([-1, 1], [0.3, 0.7]),
    ...       Panel(xlim=(-2, 2), ylim=(0, 1)), alt="A belief about one symbol")
    <Figure: A belief about one symbol>
    """
    _show(draw, panels, {}, alt, save)


def _show(
    draw: Draw,
    panels: tuple[Panel, ...],
    sliders: dict[str, Slider],
    alt: str,
    save: str | os.PathLike[str] | None,
    printed: Sequence[tuple[int, ...]] = (),
) -> None:
    mode = output_mode()
    if not panels or not all(isinstance(panel, Panel) for panel in panels):
        raise TypeError("After draw, give one Panel(...) for each set of axes.")
    if not isinstance(alt, str) or not alt.strip():
        raise ValueError("alt must be a sentence that says what the picture shows.")
    if save is not None and Path(save).suffix.lower() not in _FORMATS:
        raise ValueError(
            f"save must end in .html, .svg, .pdf or .png, not {str(save)!r}."
        )

    bundle: dict[str, Any] = {"text/plain": f"<Figure: {alt}>"}
    redraws = bool(sliders) and not mode and in_kernel()
    if redraws:
        from .widget import widget, with_present_globals

        draw = with_present_globals(draw)
    with house_style():
        scene = Scene(draw, panels, sliders)
        if mode == "page" and in_kernel():
            bundle["text/html"] = page(scene, alt, printed)
        else:
            poster = scene.poster()
        if save is not None:
            Path(save).write_bytes(_FORMATS[Path(save).suffix.lower()](scene, alt))
    if not in_kernel():
        print(bundle["text/plain"])
        return
    if mode == "page":
        display(bundle)
        return
    width = poster.width * 96 // DPI  # in CSS pixels
    if redraws:
        # Written out, as ipywidgets 7 has no _repr_mimebundle_.
        bundle["application/vnd.jupyter.widget-view+json"] = {
            "model_id": widget(scene, width).model_id,
            "version_major": 2,
            "version_minor": 0,
        }
    bundle["image/png"] = b64encode(png(poster)).decode()
    metadata = {"image/png": {"width": width, "alt": alt}}
    display(bundle, metadata)


def output_mode() -> str:
    """Return ``"page"``, ``"still"``, or ``""`` in a reader's own session."""
    mode = os.environ.get("QMIMO_FIGURES", "")
    if mode not in ("", "page", "still"):
        raise ValueError(f"QMIMO_FIGURES must be page, still or unset, not {mode!r}.")
    return mode


def in_kernel() -> bool:
    ipython = sys.modules.get("IPython")  # a script need not pay for importing it
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def display(bundle: dict[str, Any], metadata: dict[str, Any] | None = None) -> None:
    if output_mode() == "page":  # its HTML is more than a stored output has
        metadata = {"page": True, **(metadata or {})}
    import_module("IPython.display").display(bundle, raw=True, metadata=metadata)
