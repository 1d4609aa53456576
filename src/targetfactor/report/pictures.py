"""A chart as a PNG file, and as the parts that a page lays out."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any
from xml.etree import ElementTree

from markupsafe import Markup

from ..notes import collecting, emit
from .content import Content
from .readout import Strip, readout_of
from .style import plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PHONE_WIDTH = 4.3  # inches
_CAPTION_HEIGHT = 0.8  # inches that the title and the legend no longer need


@dataclass(frozen=True)
class Key:
    """An entry of a legend."""

    name: str
    colour: str
    shape: str  # "area", "line", "dashed" or "dot"


@dataclass(frozen=True)
class Area:
    """Axes that show their values. A box is left, top, width and height, as shares."""

    box: tuple[float, ...]
    phone_box: tuple[float, ...]
    across: bool
    strips: list[Strip]


@dataclass(frozen=True)
class Picture:
    """The title, units and legend are apart from the drawing, so that they wrap like other text."""

    title: str
    units: str
    keys: list[Key]
    drawing: Markup
    phone_drawing: Markup  # empty for panels that do not fit a phone, and scroll instead
    areas: list[Area]


@contextmanager
def _drawing() -> Iterator[None]:
    """Text stays text, so the browser's fonts draw the characters that Matplotlib's lack."""
    import matplotlib

    style: Any = {"svg.fonttype": "none", "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"]}
    with matplotlib.rc_context(style), collecting() as notes:
        yield
    for note in notes:
        if not note.text.startswith(("Glyph ", "constrained_layout")):
            emit(note)


def _drawn(content: Content, chart: str, target: str | None, size: tuple[float, float]) -> Axes:
    from matplotlib.figure import Figure

    ax = Figure(size, layout="constrained").add_subplot()
    content.draw(ax, target, chart)
    return ax


def png(content: Content, chart: str) -> bytes:
    out = io.BytesIO()
    with _drawing():
        figure: Any = _drawn(content, chart, None, content.chart(chart).size).figure
        figure.savefig(out, format="png", dpi=150)
    return out.getvalue()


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


def _inline(figure: Figure, salt: str) -> Markup:
    """As SVG to stand within a page. `salt` keeps its identifiers apart from those of others."""
    import matplotlib

    out = io.BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": salt}):
        figure.savefig(out, format="svg", transparent=True)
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
    root[:] = root[2:]  # after the metadata and the style sheet, which the page has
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
        if (readout := readout_of(wide))
    ]


def picture(content: Content, chart: str, target: str | None, salt: str) -> Picture:
    """`salt` is a text that no other picture on the page has."""
    width, height = content.chart(chart).size
    height -= _CAPTION_HEIGHT
    with _drawing():
        ax = on_phone = _drawn(content, chart, target, (width, height))
        title, units, keys = _take_caption(ax)
        figure: Any = ax.figure
        drawing, phone_drawing = _inline(figure, salt), Markup()
        if ax.axison or content.chart(chart).phone_height:
            tall = content.chart(chart).phone_height or height
            on_phone = _drawn(content, chart, target, (_PHONE_WIDTH, tall))
            _take_caption(on_phone)
            figure = on_phone.figure
            phone_drawing = _inline(figure, f"{salt} on a phone")
    return Picture(title, units, keys, drawing, phone_drawing, _areas(ax, on_phone))
