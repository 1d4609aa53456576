"""A chart as a PNG file, and as the parts that a page lays out."""

from __future__ import annotations

import io
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import compress
from typing import Any
from xml.etree import ElementTree

import numpy as np
from markupsafe import Markup

from ..notes import collecting, emit
from .section import Chart
from .style import READOUTS, Axes, Strip, plain

_PHONE_WIDTH = 4.3  # inches
_SMALL_HEIGHT = 2.3  # inches, so that six small charts fit on a sheet
_POINTS = 72  # to the inch; they are the unit of SVG
_PADDING = 3  # points around a chart, as in Matplotlib's constrained layout
_CAPTION_HEIGHT = 0.8  # A page sets the title and the legend itself, which frees these inches.


@dataclass(frozen=True)
class Key:
    """An entry of a legend."""

    name: str
    colour: str
    shape: str  # "area", "line", "dashed" or "dot"


@dataclass(frozen=True)
class Area:
    """The part of a picture that shows values to a pointer.

    A box is its left, top, width and height, as shares of the picture.
    """

    box: tuple[float, ...]
    phone_box: tuple[float, ...]
    across: bool
    strips: list[Strip]


@dataclass(frozen=True)
class Picture:
    """A drawn chart. Its title, units and legend are kept apart, so that they wrap as text."""

    title: str
    units: str
    keys: list[Key]
    drawing: Markup
    phone_drawing: Markup  # Panels that do not fit a phone have none, and scroll instead.
    areas: list[Area]
    is_small: bool  # A small chart takes half the width, and needs no drawing for a phone.


@contextmanager
def _drawing() -> Iterator[None]:
    """Keep text as text, so that the browser's fonts draw the characters that Matplotlib's lack.

    Matplotlib reports such characters, and cramped layouts, as plain UserWarnings. Those are
    dropped.
    """
    import matplotlib

    style: Any = {"svg.fonttype": "none", "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"]}
    with matplotlib.rc_context(style), collecting() as notes:
        yield
    for note in notes:
        if note.category is not UserWarning:
            emit(note)


def _drawn(chart: Chart, size: tuple[float, float]) -> Axes:
    from matplotlib.figure import Figure

    ax = Figure(size).add_subplot()
    chart.draw(ax)
    return ax


def png_files(charts: Iterable[Chart]) -> dict[str, bytes]:
    """Draw each chart as NAME.png. Of several with one name, the first is taken."""
    files = {}
    for chart in charts:
        if (name := f"{chart.name}.png") not in files:
            with _drawing():
                figure: Any = _drawn(chart, chart.size).figure
                figure.set_layout_engine("constrained")
                figure.savefig(out := io.BytesIO(), format="png", dpi=150)
            files[name] = out.getvalue()
    return files


def _key(name: str, handle: Any) -> Key:
    from matplotlib.colors import to_hex
    from matplotlib.lines import Line2D

    if isinstance(handle, Line2D):
        shape = {"-": "line", "None": "dot"}.get(str(handle.get_linestyle()), "dashed")
        return Key(plain(name), to_hex(handle.get_color()), shape)
    return Key(plain(name), to_hex(handle.get_facecolor(), keep_alpha=True), "area")


def _take_caption(ax: Axes) -> tuple[str, str, list[Key]]:
    """Remove the title, the units and the legend from the axes, and return them."""
    title, keys = plain(ax.get_title("left")), []
    ax.set_title("", loc="left", y=1)
    values = ax.yaxis if ax.get_ylabel() else ax.xaxis
    units = plain(values.get_label_text())
    values.set_label_text("")
    if (legend := ax.get_legend()) is not None:
        names = [text.get_text() for text in legend.get_texts()]
        keys = list(map(_key, names, legend.legend_handles))
        legend.remove()
    return title, units, keys


def _fix_ticks(ax: Axes) -> None:
    """Work out the ticks and their labels once. Matplotlib would do so at every measurement."""
    from matplotlib.ticker import FixedFormatter, FixedLocator

    for axis in (ax.xaxis, ax.yaxis):
        low, high = sorted(axis.get_view_interval())
        places, formatter = np.asarray(axis.get_majorticklocs()), axis.get_major_formatter()
        is_inside = np.abs(places - (low + high) / 2) <= (high - low) * (0.5 + 1e-9)
        fixed = FixedFormatter(list(compress(formatter.format_ticks(list(places)), is_inside)))
        fixed.set_offset_string(formatter.get_offset())
        axis.set_major_locator(FixedLocator(list(places[is_inside])))
        axis.set_major_formatter(fixed)


def _lay_out(ax: Axes, renderer: Any) -> None:
    """Make the axes as large as their labels allow.

    Labels keep their size as plain axes grow, so one measurement serves. Panels within the axes
    do not, and take Matplotlib's slower layout.
    """
    from matplotlib.layout_engine import ConstrainedLayoutEngine
    from matplotlib.transforms import Bbox

    figure: Any = ax.figure
    if ax.child_axes or ax.texts:
        ConstrainedLayoutEngine().execute(figure)
        return
    _fix_ticks(ax)
    for axis in (ax.xaxis, ax.yaxis):
        if not axis.get_label_text():
            axis.set_label_coords(0.5, 0.5)  # An empty label need not be fitted beside the ticks.
    inner = ax.bbox.get_points()
    outer: Any = ax.get_tightbbox(renderer, bbox_extra_artists=[])
    margins = inner - outer.get_points() + _PADDING * np.array([[1], [-1]])
    ax.set_position(Bbox((figure.bbox.get_points() + margins) / figure.bbox.size))


def _inline(ax: Axes, salt: str) -> Markup:
    """Write a figure as compact SVG for a page. `salt` keeps its identifiers unique there."""
    import matplotlib
    from matplotlib.backends.backend_svg import RendererSVG

    figure: Any = ax.figure
    image_dpi, figure.dpi = figure.dpi, _POINTS
    width, height = figure.bbox.size
    for each in (figure, ax, *ax.child_axes):
        each.patch.set_visible(False)
    # One renderer measures the labels and draws them, since it remembers their sizes.
    with matplotlib.rc_context({"svg.hashsalt": salt}):
        renderer = RendererSVG(width, height, out := io.StringIO(), image_dpi=image_dpi)
        _lay_out(ax, renderer)
        figure.draw(renderer)
        renderer.finalize()
    root = ElementTree.fromstring(out.getvalue())
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        element.attrib = {name.rpartition("}")[2]: value for name, value in element.items()}
        element.tail = None
        if element.tag != "text":
            element.text = None
        if element.tag == "g":
            element.attrib.pop("id", None)
        if outline := element.get("d"):
            element.set("d", " ".join(re.sub(r"(\.\d\d)\d+", r"\1", outline).split()))
    root[:] = root[2:]  # Drop the metadata, and the style sheet that the page already has.
    root.attrib = {"viewBox": root.attrib["viewBox"], "aria-hidden": "true"}
    return Markup(ElementTree.tostring(root, "unicode"))


def _box(ax: Axes) -> tuple[float, ...]:
    left, bottom, width, height = ax.get_position().bounds
    return left, 1 - bottom - height, width, height


def _areas(ax: Axes, on_phone: Axes) -> list[Area]:
    pairs: Any = zip([ax, *ax.child_axes], [on_phone, *on_phone.child_axes], strict=True)
    return [
        Area(_box(wide), _box(narrow), readout.across, readout.strips(wide))
        for wide, narrow in pairs
        if (readout := READOUTS.get(wide))
    ]


def picture(chart: Chart, salt: str, *, is_small: bool = False) -> Picture:
    """Draw a chart for a wide screen and for a phone. `salt` must be unique on the page."""
    width, height = chart.size
    width, height = (_PHONE_WIDTH, _SMALL_HEIGHT) if is_small else (width, height - _CAPTION_HEIGHT)
    with _drawing():
        ax = on_phone = _drawn(chart, (width, height))
        title, units, keys = _take_caption(ax)
        drawing, phone_drawing = _inline(ax, salt), Markup()
        if not is_small and (ax.axison or chart.phone_height):
            on_phone = _drawn(chart, (_PHONE_WIDTH, chart.phone_height or height))
            _take_caption(on_phone)
            phone_drawing = _inline(on_phone, f"{salt} on a phone")
    return Picture(title, units, keys, drawing, phone_drawing, _areas(ax, on_phone), is_small)
