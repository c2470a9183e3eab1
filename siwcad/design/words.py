"""The other names of a design's keys: the usual words, and the symbols of papers."""

from functools import cache

from siwcad.design.catalogue.entries import squeeze
from siwcad.design.keys import SECTIONS, parameters
from siwcad.design.parameters import Parameter
from siwcad.design.values import BAND_KEYS

OTHER_NAMES = {
    "substrate.er": "eps_r epsilon_r varepsilon_r ε dk design_dk permittivity "
    "relative_permittivity dielectric_constant",
    "substrate.tan_delta": "tand tg_δ tgd df loss_tangent dissipation_factor",
    "substrate.height": "thickness substrate_thickness dielectric_thickness substrate_height "
    "core_thickness h_sub",
    "substrate.copper": "copper_thickness copper_weight cu cu_thickness metal_thickness t_cu",
    "substrate.material": "laminate substrate",
    "guide.width": "w_siw a_siw siw_width waveguide_width",
    "guide.cutoff": "cutoff_frequency",
    "guide.via_diameter": "d_via d_v hole_diameter",
    "guide.via_pitch": "pitch p_via s",
    "guide.body_length": "l_siw siw_length guide_length",
    "feed.z0": "zo impedance port_impedance",
    "feed.width": "w_ms w_f w_m w_0 w_50 w_feed microstrip_width",
    "feed.length": "l_ms l_f l_m l_feed microstrip_length",
    "feed.taper_width": "w_t w_tap w_taper",
    "feed.taper_length": "l_t l_tap l_taper",
    "filter.iris_via_diameter": "d_iris iris_via iris_hole_diameter",
    "filter.iris_via_pitch": "p_iris iris_pitch iris_via_spacing",
    "spec.passband": "band frequency_range frequency_band",
    "spec.centre": "center centre_frequency center_frequency central_frequency centre_freq "
    "center_freq fo",
    "spec.bandwidth": "δf passband_width fbw fractional_bandwidth relative_bandwidth",
    "spec.order": "n poles filter_order number_of_poles number_of_cavities number_of_resonators",
    "spec.ripple": "passband_ripple",
    "spec.return_loss": "rl passband_return_loss",
    "spec.max_insertion_loss": "il insertion_loss maximum_insertion_loss",
    "spec.min_return_loss": "minimum_return_loss",
    "spec.reject": "rejection stop_band stop_bands attenuation stop_band_rejection "
    "stop_band_attenuation",
    "spec.zeros": "transmission_zeros transmission_zero",
    "name": "design",
}
FRACTIONS = ("fbw", "fractionalbandwidth", "relativebandwidth")
"""Names under which a bare bandwidth is a share of the centre, and never GHz."""


def declared_keys(section: str) -> dict[str, Parameter]:
    """A section's keys, with those that are only read."""
    return {**parameters(section), **(BAND_KEYS if section == "spec" else {})}


@cache
def names() -> dict[str, str]:
    """Each name of a single key, and the key, such as "guide.width"."""
    found = {"name": "name", "format": "format"}
    for section in SECTIONS:
        for key, parameter in declared_keys(section).items():
            symbols = parameter.symbols if parameter.kind != "numbers" else ()
            found |= dict.fromkeys((key, f"{section}.{key}", *symbols), f"{section}.{key}")
    keys = set(found.values())
    others = ((key, words) for key, words in OTHER_NAMES.items() if key in keys)
    return found | {name: key for key, words in others for name in words.split()}


@cache
def _keys_by_name(section: str) -> dict[str, str]:
    own = {
        name: key.split(".")[1] for name, key in names().items() if key.startswith(f"{section}.")
    }
    return {
        squeeze(name): key for name, key in (own | {k: k for k in declared_keys(section)}).items()
    }


def key_named(section: str, name: str) -> str | None:
    """The key of a section that a name stands for."""
    # L1 is a cavity, whereas l1 is the feed; and papers differ on what a_eff and s are.
    if (name[:1] == "L" and name[1:].isdigit()) or squeeze(name) in ("aeff", "s"):
        return None
    if (section, squeeze(name)) == ("spec", "fc"):
        return "centre"
    return _keys_by_name(section).get(squeeze(name))


def as_percent(fraction: float) -> str:
    """A fractional bandwidth with no unit. Raises ValueError where it may be either kind."""
    if 0.25 < fraction < 1:
        raise ValueError(f'may be {fraction:g} % or {100 * fraction:g} %; write it with its "%"')
    return f"{fraction if fraction >= 1 else 100 * fraction:.12g} %"
