"""Findings as a KLayout marker database, to load over the GDSII."""

from collections.abc import Sequence
from html import escape

from siwcad.core.findings import Finding
from siwcad.core.names import identifier, printable
from siwcad.layout.model import Layout


def marker_bytes(layout: Layout, findings: Sequence[Finding]) -> bytes:
    """One category a rule, and one marker a place. KLayout's lengths are in µm."""
    cell, reach = identifier(layout.name), layout.guide.diameter if layout.guide else 0.5
    told: dict[str, list[str]] = {}
    items = []
    for finding in findings:
        told.setdefault(finding.rule, []).append(f"{finding.severity}: {finding.message}")
        boxes = ((x - reach, y - reach, x + reach, y + reach) for x, y in finding.at)
        values = [
            "box: ({:.3f},{:.3f};{:.3f},{:.3f})".format(*(1e3 * side for side in box))
            for box in boxes
        ]
        owners = _element("category", _quoted(finding.rule)) + _element("cell", cell)
        items += [
            f"  <item>{owners}<values>{_element('value', value)}</values></item>\n"
            for value in values or [f"text: {_quoted(finding.message)}"]
        ]
    categories = "".join(
        f"  <category>{_element('name', rule)}{_element('description', '. '.join(all_told))}"
        "</category>\n"
        for rule, all_told in told.items()
    )
    return (
        '<?xml version="1.0" encoding="utf-8"?>\n<report-database>\n'
        f" <top-cell>{cell}</top-cell>\n <categories>\n{categories} </categories>\n"
        f" <cells><cell><name>{cell}</name></cell></cells>\n"
        f" <items>\n{''.join(items)} </items>\n</report-database>\n"
    ).encode()


def _element(tag: str, text: str) -> str:
    return f"<{tag}>{escape(printable(text), quote=False)}</{tag}>"


def _quoted(text: str) -> str:
    return "'" + text.replace("\\", "\\\\").replace("'", "\\'") + "'"
