"""The charts of a report."""

import base64
import struct
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from siwcad.design import Spec
from siwcad.goal import Goal, has_half_power_edges
from siwcad.layout import Layout, wall_gaps
from siwcad.physics.guide import BANDGAP_LIMIT, LEAKAGE_LIMITS, PERFORATION_LIMIT
from siwcad.report import svg
from siwcad.report.axes import COLOURS, Axes
from siwcad.response import Response

PASSBAND_SHADE = "#e6f1fb"
_MASK = "#c01828"
_FIELD_COLOURS = np.array([(255, 252, 240), (254, 217, 118), (240, 100, 45), (128, 0, 60)])


def wall_chart(layout: Layout) -> str:
    """d/λc against p/λc, with the region in which a via wall acts as a solid one."""
    guide, (clean, tolerable) = layout.guide, LEAKAGE_LIMITS
    wavelength = 2 * guide.equivalent_width if guide else 1.0
    widest = (
        max((gap.pitch for gap in wall_gaps(layout.vias, layout.walls)), default=0) / wavelength
    )
    diameter = guide.diameter / wavelength if guide else 0.0
    axes = Axes(
        "Where the wall stands",
        ("p/λc", 0, max(0.3, 1.1 * widest)),
        ("d/λc", 0, max(0.26, 1.1 * diameter)),
        (500, 420),
    )
    low, high = PERFORATION_LIMIT, BANDGAP_LIMIT
    edges = np.array([low, high, high, low])
    axes.area(edges, edges / [clean, clean, 1, 1], "#cfe9d6")
    axes.area(edges, edges / [tolerable, tolerable, clean, clean], "#fbe9c6")
    for slope in (1, clean, tolerable):
        axes.curve([0, 1], [0, 1 / slope], svg.FAINT, stroke_width=0.7)
    for at in (low, high):
        axes.curve([at, at], [0, 1], svg.FAINT, stroke_width=0.7)
    for x, y, words in (
        (0.185, 0.135, "allowed"),
        (0.12, 0.19, "vias overlap"),
        (0.19, 0.03, "leaks"),
        (0.276, 0.17, "band gap"),
        (0.025, 0.13, "over-"),
        (0.025, 0.119, "perforated"),
    ):
        axes.note(x, y, words)
    if guide:
        typical = guide.pitch / wavelength
        axes.curve(
            [typical, widest], [diameter] * 2, COLOURS[0], "typical to widest pitch", stroke_width=3
        )
        axes.note(typical, diameter, "this design", COLOURS[0], dot=True)
    return axes.to_svg()


def response_axes(title: str, response: Response, floor: float = -70) -> Axes:
    """Empty axes for S-parameters in dB over a response's sweep."""
    low, high = float(response.frequencies[0]), float(response.frequencies[-1])
    return Axes(title, ("Frequency, GHz", low, high), ("dB", floor, 2))


def draw_mask(axes: Axes, spec: Spec, goal: Goal | None) -> None:
    """The passband, and the limits that the spec sets."""
    if spec.passband is None:
        return
    low, high = spec.passband
    axes.band(low, high, PASSBAND_SHADE)
    if spec.max_insertion_loss is not None:
        inset = 0.4 * (high - low) * has_half_power_edges(spec)
        level = [-spec.max_insertion_loss] * 2
        axes.curve([low + inset, high - inset], level, _MASK, "most insertion loss")
    if spec.min_return_loss is not None:
        matched, level = goal.matched_band if goal else (low, high), [-spec.min_return_loss] * 2
        axes.curve(matched, level, _MASK, "least return loss", stroke_dasharray="5 3")
    for stop in spec.reject:
        axes.note(stop.at, -stop.db, f"{stop.db:g} dB", _MASK, dot=True)


def response_chart(title: str, response: Response, spec: Spec, goal: Goal | None = None) -> str:
    """S21 and S11 over the mask."""
    axes = response_axes(title, response, -max([70, *(stop.db + 10 for stop in spec.reject)]))
    axes.curve(response.frequencies, response.s21_db, COLOURS[0], "S21")
    axes.curve(response.frequencies, response.s11_db, COLOURS[1], "S11")
    draw_mask(axes, spec, goal)
    return axes.to_svg()


def delay_chart(response: Response, spec: Spec) -> str:
    """Group delay, scaled to where the board passes."""
    delay, level = response.group_delay, response.s21_db
    highest = 1.15 * float(delay[level > level.max() - 10].max())
    low, high = float(response.frequencies[0]), float(response.frequencies[-1])
    axes = Axes("Group delay", ("Frequency, GHz", low, high), ("ns", 0, highest), (1120, 260))
    if spec.passband:
        axes.band(spec.passband[0], spec.passband[1], PASSBAND_SHADE)
    axes.curve(response.frequencies, delay, COLOURS[0])
    return axes.to_svg()


def wide_chart(response: Response, marks: Sequence[tuple[float, float, str]]) -> str:
    """S21 far to both sides, with each spurious response named."""
    axes = response_axes("Spurious responses", response, -100)
    axes.curve(response.frequencies, response.s21_db, COLOURS[0], "S21")
    for frequency, level, words in marks:
        axes.note(frequency, level, words, _MASK, dot=True)
    return axes.to_svg()


def field_picture(layout: Layout, field: NDArray[Any], title: str) -> str:
    """`field` is |Ez| in rows from the top, over the bounds of the circuit's copper."""
    left, bottom, right, top = layout.circuit.bounds
    scale = min(1044 / (right - left), 420 / (top - bottom))
    width, height = (right - left) * scale, (top - bottom) * scale

    def px(x: float, y: float) -> tuple[float, float]:
        return 58 + (x - left) * scale, 28 + (top - y) * scale

    share, stops = field / max(field.max(), 1e-30), np.linspace(0, 1, len(_FIELD_COLOURS))
    pixels = np.stack([np.interp(share, stops, channel) for channel in _FIELD_COLOURS.T], axis=-1)
    pixels[field == 0] = 255
    source = "data:image/png;base64," + base64.b64encode(_png(pixels.astype(np.uint8))).decode()
    circles = (
        svg.tag("circle", cx=px(x, y)[0], cy=px(x, y)[1], r=diameter / 2 * scale)
        for x, y, diameter in layout.vias
        if bottom <= y <= top
    )
    parts = [
        svg.text(58.0, 16.0, title, "start", font_size=14, font_weight="bold"),
        svg.tag(
            "image", x=58, y=28, width=width, height=height, preserveAspectRatio="none", href=source
        ),
        svg.line((px(*point) for point in layout.circuit.exterior.coords), svg.FAINT),
        *circles,
    ]
    return svg.document(1120, height + 40, parts, title)


def _png(pixels: NDArray[Any]) -> bytes:
    def chunk(kind: bytes, body: bytes) -> bytes:
        return (
            struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))
        )

    rows, columns, _ = pixels.shape
    scanlines = b"".join(b"\0" + row.tobytes() for row in pixels)
    header = chunk(b"IHDR", struct.pack(">IIBBBBB", columns, rows, 8, 2, 0, 0, 0))
    return (
        b"\x89PNG\r\n\x1a\n"
        + header
        + chunk(b"IDAT", zlib.compress(scanlines))
        + chunk(b"IEND", b"")
    )
