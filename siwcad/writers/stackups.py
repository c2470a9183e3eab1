"""The stack-up for simulators: ADS's .ltd, .subst and materials, and gds2openEMS's XML."""

import math
from pathlib import Path
from typing import Any, NamedTuple

from siwcad.core.names import identifier
from siwcad.core.rendering import render
from siwcad.physics.constants import VACUUM_PERMITTIVITY
from siwcad.physics.materials import Ply, Stackup
from siwcad.solvers.enclosure import grid_air_margin
from siwcad.writers.layers import GROUND, TOP, VIAS, Layer, layers_of, planes_of

_RESOURCES = Path(__file__).parent / "resources"


class _Slab(NamedTuple):
    """A ply, its material's name, the plane under it, and the height of that plane's top."""

    ply: Ply
    material: str
    plane: Layer
    floor: float


def _values(stack: Stackup) -> dict[str, Any]:
    """Inner copper adds to the stack's height, and the bottom plane's top is at 0."""
    slabs: list[_Slab] = []
    name, floor = identifier(stack.material or "Dielectric"), 0.0
    for ply, plane in reversed(list(zip(stack.plies, planes_of(stack), strict=True))):
        floor += ply.copper if slabs else 0.0
        slabs.append(_Slab(ply, name if ply.er == stack.er else f"{name}_{ply.kind}", plane, floor))
        floor += ply.height
    materials = {slab.material: slab.ply.er for slab in reversed(slabs)}
    layers = {"top": TOP, "ground": GROUND, "vias": VIAS}
    return {
        "stack": stack,
        "slabs": slabs[::-1],
        "materials": materials,
        "ceiling": floor,
        **layers,
    }


def ads_files(stack: Stackup, stem: str) -> dict[str, bytes]:
    """The `ads` folder's files, by name."""
    values = _values(stack)
    layer_map = "".join(f"{layer.name} drawing {layer.number} 0\n" for layer in layers_of(stack))
    texts = {
        f"{stem}.ltd": render(_RESOURCES / "ads.ltd", **values),
        f"{stem}.subst": render(_RESOURCES / "ads_subst.xml", **values),
        "materials.matdb": render(_RESOURCES / "ads_matdb.xml", **values),
        "layers.map": "# name purpose GDSII-layer datatype\n" + layer_map,
        "import-steps.txt": render(_RESOURCES / "ads_steps.txt", stem=stem, **values),
    }
    return {name: text.encode() for name, text in texts.items()}


def openems_stackup(stack: Stackup, frequency: float) -> bytes:
    """gds2openEMS 0.6.4 ignores a loss tangent, so the loss is a conductivity at `frequency`."""
    permittivity = complex(stack.permittivity(frequency))
    return render(
        _RESOURCES / "openems_stackup.xml",
        dispersion=permittivity.real / stack.er,
        loss=abs(permittivity.imag) / stack.er * 2e9 * math.pi * frequency * VACUUM_PERMITTIVITY,
        frequency=frequency,
        air=round(grid_air_margin(stack, frequency), 3),
        **_values(stack),
    ).encode()
