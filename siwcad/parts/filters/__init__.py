"""The kinds of filter. A module here that defines `TOPOLOGY` is one; nothing else names them."""

from functools import cache

from siwcad.core.errors import InputError, suggest
from siwcad.design.keys import Design, Filter
from siwcad.parts.filters.base import IRIS_KEYS, Topology
from siwcad.parts.registry import parts_in


@cache
def topologies() -> dict[str, Topology]:
    """Every topology, by name."""
    return parts_in(__name__, "TOPOLOGY")


def topology_of(design: Design) -> Topology:
    """The design's topology. If it names none, the simplest that reads all its filter keys."""
    name = design.filter.topology
    if name is None:
        given = stated_filter_keys(design)
        if not given and design.spec.passband:
            return topologies()["iris"]
        fitting = [each for each in topologies().values() if given <= set(each.keys)]
        if not fitting:
            raise InputError(f"missing, and none reads all of {', '.join(sorted(given))}; name one")
        return min(fitting, key=_complexity).suited_to(design)
    spelling = "-".join(name.casefold().replace("_", " ").split())
    if spelling not in topologies():
        raise InputError(f"unknown topology {name!r}; {suggest(name, topologies())}")
    return topologies()[spelling].suited_to(design)


def _complexity(topology: Topology) -> tuple[bool, int]:
    return not topology.inferred, len(set(topology.keys) - set(IRIS_KEYS))


def stated_filter_keys(design: Design) -> set[str]:
    """The dimensions that the design's filter section gives."""
    stated = {key for key, value in vars(design.filter).items() if value != getattr(Filter(), key)}
    return stated - {"topology", "opening_reference"}
