"""The stack-up for simulators: ADS's .ltd, .subst and materials, and gds2openEMS's XML.

The only text of the user's in them is a material's name, as an identifier, and a file's stem.
"""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

from siwcad.core.names import identifier
from siwcad.physics.constants import VACUUM_PERMITTIVITY
from siwcad.physics.materials import Ply, Stackup
from siwcad.solvers.enclosure import grid_air_margin
from siwcad.writers.layers import GROUND, TOP, VIAS, Layer, layers_of, planes_of
from siwcad.writers.scripts import filled

_INHERITED = 'BAL_TYPE="INHERIT" BAL_NUM="0"'


class _Slab(NamedTuple):
    """A ply, its material's name, the plane under it, and the height of that plane's top."""

    ply: Ply
    material: str
    plane: Layer
    floor: float


def _slabs(stack: Stackup) -> list[_Slab]:
    """From the top. Inner copper adds to the stack's height, and the bottom plane's top is at 0."""
    slabs: list[_Slab] = []
    name, floor = identifier(stack.material or "Dielectric"), 0.0
    for ply, plane in reversed(list(zip(stack.plies, planes_of(stack), strict=True))):
        floor += ply.copper if slabs else 0.0
        slabs.append(_Slab(ply, name if ply.er == stack.er else f"{name}_{ply.kind}", plane, floor))
        floor += ply.height
    return slabs[::-1]


def _materials(stack: Stackup) -> Iterable[tuple[str, float]]:
    return {slab.material: slab.ply.er for slab in _slabs(stack)}.items()


def _file(template: str, stack: Stackup, **own: Any) -> bytes:
    """A value that is a list gives a line for each item."""
    values = own | {
        "conductivity": stack.conductivity,
        "copper_m": stack.copper / 1000,
        "copper_um": stack.copper * 1000,
        "count": len(stack.plies),
    }
    for role, layer in (("top", TOP), ("ground", GROUND), ("vias", VIAS)):
        values |= {role: layer.name, f"{role}_number": layer.number, f"{role}_colour": layer.colour}
    for name, value in values.items():
        if isinstance(value, float):
            values[name] = f"{value:.9g}"
        elif isinstance(value, list):
            values[name] = "".join(f"{line}\n" for line in value)
    return filled(template, **values)


def ads_files(stack: Stackup, stem: str) -> dict[str, bytes]:
    """The `ads` folder's files, by name."""
    layer_map = "".join(f"{layer.name} drawing {layer.number} 0\n" for layer in layers_of(stack))
    return {
        f"{stem}.ltd": _ltd(stack),
        f"{stem}.subst": _subst(stack),
        "materials.matdb": _matdb(stack),
        "layers.map": f"# name purpose GDSII-layer datatype\n{layer_map}".encode(),
        "import-steps.txt": _steps(stack, stem),
    }


def _ltd(stack: Stackup) -> bytes:
    loss = "IMAG_PERMEABILITY=0"
    if stack.djordjevic_at:
        loss = f"DJORDJEVIC LOWFREQ=1000 VALUEFREQ={stack.djordjevic_at * 1e9:.9g} HIGHFREQ=1e+12"
    materials = [
        f"  MATERIAL {name} PERMITTIVITY={er:.9g} LOSSTANGENT={stack.tan_delta:.9g} "
        f"PERMEABILITY=1 {loss}"
        for name, er in _materials(stack)
    ]
    operations, masks, layers = [], [], []
    for k, (ply, material, plane, _) in enumerate(_slabs(stack), 1):
        below, operation = len(stack.plies) - k, f"OperationThickness_{plane.name}"
        growth = "EXPAND" if below else "INTRUDE"
        operations.append(f"  OPERATION {operation} {growth}={ply.copper / 1000:.9g} DOWN")
        masks.append(
            f'  MASK {plane.number} Name={plane.name} PRECEDENCE=0 COLOR="{plane.colour}" '
            f"MATERIAL=Copper OPERATION={operation}"
        )
        layers += [
            f"  LAYER Name=__SubstrateLayer{below + 1} MASK={{{VIAS.name}}} "
            f"HEIGHT={ply.height / 1000:.9g} MATERIAL={material}",
            f"  INTERFACE Name=__Interface{below} MASK={{{plane.name}}}",
        ]
    return _file(
        "ads.ltd.txt", stack, materials=materials, operations=operations, masks=masks, layers=layers
    )


def _subst(stack: Stackup) -> bytes:
    dielectrics, planes = [], []
    for k, (ply, material, plane, _) in enumerate(reversed(_slabs(stack))):
        dielectrics += [
            f'        <material materialname="{material}" thick="{ply.height:.9g}" '
            f'thickunit="millimeter" {_INHERITED}/>',
            f'        <interface materialname="" thick="" thickunit="micron" {_INHERITED}/>',
        ]
        planes.append(
            f'        <layer layer="{plane.number}" index="{k}" materialname="Copper" '
            f'thick="{-ply.copper * 1000:.9g}" thickunit="micron" sheet="0" expand="{min(k, 1)}" '
            'negative="0" pinsOnly="0" precedence="0" processRole="1" subtype="0" angle="90" '
            'toprough="" bottomrough=""/>'
        )
    return _file("ads.subst.txt", stack, dielectrics=dielectrics, planes=planes)


def _matdb(stack: Stackup) -> bytes:
    loss = 'loss_type="0" valuefreq="" lowfreq="" highfreq=""'
    if at := stack.djordjevic_at:
        loss = f'loss_type="1" valuefreq="{at:.9g} GHz" lowfreq="1 KHz" highfreq="1 THz"'
    materials = [
        f'        <Dielectric name="{name}" er_real="{er:.9g}" er_imag="" '
        f'er_loss="{stack.tan_delta:.9g}" mur_real="1" mur_imag="" {loss}/>'
        for name, er in _materials(stack)
    ]
    return _file("ads.matdb.txt", stack, materials=materials)


def _steps(stack: Stackup, stem: str) -> bytes:
    layers = [
        f"  {material}: {ply.height:.9g} mm, er {ply.er:.9g}, loss tangent {stack.tan_delta:.9g}; "
        f"{VIAS.name} (layer {VIAS.number}) is a via through it\n"
        f"  {plane.name} (layer {plane.number}): copper, {ply.copper * 1000:.9g} um, growing down"
        for ply, material, plane, _ in _slabs(stack)
    ]
    rough = (
        f"\nThe files do not carry the copper's roughness of {stack.roughness * 1000:.9g} um rms: "
        "add it in the substrate editor.\n"
    )
    return _file(
        "ads_steps.txt", stack, stem=stem, layers=layers, roughness=rough if stack.roughness else ""
    )


def openems_stackup(stack: Stackup, frequency: float) -> bytes:
    """gds2openEMS 0.6.4 ignores a loss tangent, so the loss is a conductivity at `frequency`."""
    scale, slabs = complex(stack.permittivity(frequency)) / stack.er, _slabs(stack)
    loss = abs(scale.imag) * 2e9 * math.pi * frequency * VACUUM_PERMITTIVITY
    materials = [
        f'    <Material Name="{name}" Type="Dielectric" Permittivity="{er * scale.real:.9g}" '
        f'DielectricLossTangent="0" Conductivity="{er * loss:.9g}" Color="01e0ff"/>'
        for name, er in _materials(stack)
    ]
    dielectrics = [
        f'      <Dielectric Name="{ply.kind.capitalize()}{k if stack.backing else ""}" '
        f'Material="{material}" '
        f'Thickness="{(ply.height + ply.copper * (k < len(slabs))) * 1000:.9g}"/>'
        for k, (ply, material, _, _) in enumerate(slabs, 1)
    ]
    planes = [
        f'      <Layer Name="{plane.name}" Type="conductor" '
        f'Zmin="{(floor - ply.copper) * 1000:.9g}" Zmax="{floor * 1000:.9g}" Material="Copper" '
        f'Layer="{plane.number}"/>'
        for ply, _, plane, floor in reversed(slabs)
    ]
    ceiling = slabs[0].floor + stack.height
    return _file(
        "openems_stackup.xml.txt",
        stack,
        materials=materials,
        dielectrics=dielectrics,
        planes=planes,
        frequency=round(frequency, 3),
        air=round(grid_air_margin(stack, frequency), 3) * 1000,
        ceiling=ceiling * 1000,
        roof=(ceiling + stack.copper) * 1000,
    )
