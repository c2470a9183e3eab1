"""The picture of the field in a board."""

import base64
import struct
import zlib

import numpy as np
import shapely
from numpy.typing import NDArray

from siwcad.core.arrays import Reals
from siwcad.core.errors import SolverError
from siwcad.layout.model import Layout
from siwcad.report import svg
from siwcad.report.found import port_marks
from siwcad.solvers.response import Response, two_port_band

_PIXELS = 30_000
_FIELD_COLOURS = np.array([(255, 252, 240), (254, 217, 118), (240, 100, 45), (128, 0, 60)])


def _sampled_field(layout: Layout, frequency: float) -> Reals:
    """|Ez| in rows from the top, over the bounds of the circuit's copper."""
    from siwcad.solvers.planar.sweep import field_at

    left, bottom, right, top = layout.circuit.bounds
    pixel = max(((right - left) * (top - bottom) / _PIXELS) ** 0.5, (right - left) / 1500)
    columns, rows = (max(round(extent / pixel), 8) for extent in (right - left, top - bottom))
    x, y = np.meshgrid(
        left + (np.arange(columns) + 0.5) * (right - left) / columns,
        top - (np.arange(rows) + 0.5) * (top - bottom) / rows,
    )
    return field_at(layout, frequency, np.c_[x.ravel(), y.ravel()]).reshape(x.shape)


def field_picture(layout: Layout, frequency: float) -> str:
    """|E| under the circuit's copper, with port 1 driven."""
    field = _sampled_field(layout, frequency)
    driven = "port 1" if layout.origin or len(layout.circuit_ports) != 2 else "the left"
    title = f"|E| at {frequency:.4g} GHz, driven from {driven}"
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
        if bottom <= y <= top and left <= x <= right
    )
    parts = [
        svg.text(58.0, 16.0, title, "start", font_size=14, font_weight="bold"),
        svg.tag(
            "image", x=58, y=28, width=width, height=height, preserveAspectRatio="none", href=source
        ),
        *(
            svg.line((px(*point) for point in piece.exterior.coords), svg.FAINT)
            for piece in shapely.get_parts(layout.circuit)
        ),
        *circles,
        *port_marks(layout.circuit_ports if driven == "port 1" else (), lambda at: px(*at)),
    ]
    return svg.document(1120, height + 40, parts, title)


def with_field(plot: str, layout: Layout, response: Response) -> str:
    """A response's plot, and under it the planar solver's field where port 1 is best matched."""
    band = two_port_band(response)
    frequency = band.centre if band else float(response.frequencies[response.s11_db.argmin()])
    try:
        return svg.stacked([plot, field_picture(layout, frequency)], layout.name)
    except SolverError:  # a 3-D solver takes boards that it does not
        return plot


def _png(pixels: NDArray[np.uint8]) -> bytes:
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
