"""Whether a connector suits the board and the band, and whether its launch is matched."""

from collections.abc import Iterator

import numpy as np

from siwcad.core.findings import Finding, places
from siwcad.design.catalogue.connectors import IMPEDANCE, Connector, connectors
from siwcad.layout.launch import PTFE
from siwcad.layout.model import Layout
from siwcad.physics.constants import SPEED_OF_LIGHT
from siwcad.solvers.launch import elements_of, reflection

# Wavelengths. The steps are static, so the bore and the line under it must both be small.
_WIDEST_BORE, _THICKEST = 0.4, 0.1
_RESHAPE = 'write land = "matched" in [feed], and run `siwcad synth --retune`'


def launch_findings(
    layout: Layout,
    part: Connector,
    band: tuple[float, float],
    return_loss: float,
    matched: bool,
    obstacle: tuple[str, str] | None,
) -> Iterator[Finding]:
    """`launch`. An `obstacle` is the key and the cause that leave no launch to predict."""
    misfits = list(_misfits(layout, part, band))
    causes, mends = list(misfits), []
    if obstacle is not None:
        causes.append(f"is left out of the prediction with its lands, as {obstacle[1]}")
        if obstacle[0] in ("length", "land_width") and not misfits:
            mends.append(f"lengthen the feed, {_RESHAPE}" if obstacle[0] == "length" else _RESHAPE)
    elif (launch := layout.launch) is not None:
        stack, z0 = layout.stackup, layout.ports[0].z0
        found = -20 * np.log10(reflection(launch, elements_of(launch, stack), stack, band, z0))
        level = f"a return loss of {found:.1f} dB"
        if not matched:
            causes.append(f"has fixed lands, which are shaped for no laminate and have {level}")
            mends.append(_RESHAPE)
        elif found < return_loss:
            causes.append(
                f"is not matched by its {launch.land_width:g} mm land, which has {level} for "
                f"{return_loss:.3g} asked"
            )
    if layout.stackup.backing:
        causes.append(
            "cannot touch the inner ground as the prediction assumes, so its match is doubtful"
        )
        mends.append("plate the board's edges, or use two layers")
    if layout.ports[0].z0 != IMPEDANCE:
        causes.append(f"is a {IMPEDANCE:g} Ω part, on a port of {layout.ports[0].z0:g} Ω")
        mends.append("leave z0 out")
    if not causes:
        return
    if misfits or not mends:
        anew = "remove any land_width, land_length and land_opening to have them shaped anew"
        mends = [_other_part(layout, part, band), *mends, *[anew] * matched]
    yield Finding(
        "launch",
        "warning",
        f"the {part.name} {', and '.join(causes)}; {'; '.join(mends)}",
        at=places((port.x, port.y) for port in layout.ports[:2]),
    )


def _misfits(layout: Layout, part: Connector, band: tuple[float, float]) -> Iterator[str]:
    stack, wavelength = layout.stackup, SPEED_OF_LIGHT / band[1]
    if band[1] > part.top_frequency:
        yield f"ends at {part.top_frequency:g} GHz, under the band's {band[1]:.4g} GHz"
    elif (
        part.bore * PTFE**0.5 > _WIDEST_BORE * wavelength
        or stack.height * stack.er**0.5 > _THICKEST * wavelength
    ):
        yield f"makes too large a step on this board to be predicted at {band[1]:.4g} GHz"
    thinnest, thickest = part.boards
    if not thinnest <= stack.thickness <= thickest:
        held = f"{thinnest:g} to" if thinnest else "up to"
        yield f"holds boards of {held} {thickest:g} mm, not {stack.thickness:.2f} mm"


def parts_that_fit(layout: Layout, band: tuple[float, float]) -> list[Connector]:
    """First the one whose bore is nearest in size to the line's field."""
    line = layout.launch.line_width if layout.launch else layout.ports[0].width
    size = max(3 * layout.stackup.height, 1.25 * line)
    fitting = [
        each
        for each in connectors()
        if each.least_width < line and not any(_misfits(layout, each, band))
    ]
    return sorted(fitting, key=lambda each: (abs(np.log(each.bore / size)), each.top_frequency))


def _other_part(layout: Layout, part: Connector, band: tuple[float, float]) -> str:
    if others := [each for each in parts_that_fit(layout, band) if each != part]:
        return f"try the {others[0].name}"
    return "no other listed part suits this board, so ease the spec or draw a launch of your own"
