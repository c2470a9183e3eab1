"""From a table's labelled cells to a design."""

from collections.abc import Iterator
from itertools import cycle
from typing import Any

from siwcad.core.errors import InputError
from siwcad.design.keys import Design
from siwcad.design.schema import is_only_unread, read_design
from siwcad.design.validation import Checks
from siwcad.readers.designs.cell_values import STOP_FORM, Entry, read_entry
from siwcad.readers.designs.labels import Target


def design_from_entries(
    entries: list[Entry], name: str, marks: set[str], notes: list[str], checks: Checks
) -> Design:
    """Raises one InputError with every problem. `marks` are the table's decimal marks."""
    problems: list[str] = []
    given: dict[Target, tuple[Any, str]] = {}
    unread, stops = set(), []
    for entry in entries:
        notes += filter(None, [entry.label.note])
        for target in entry.label.targets:
            if entry.value == "":
                notes.append(f"{entry.place} has no value, so {target.key} is left out")
                continue
            try:
                value = read_entry(entry, target, marks)
            except ValueError as error:
                problems.append(f"{entry.place}, {target.key}: {error}")
                unread.add(target.key)
                continue
            if target == Target("spec.reject"):
                stops.append((value, entry.place))
                continue
            if entry.label.is_half_power:
                given.setdefault(Target("spec.edges"), ("3dB", entry.place))
                if given[Target("spec.edges")][0].replace(" ", "").casefold() != "3db":
                    problems.append(f"{entry.place}: says 3 dB, but edges does not; keep one")
            earlier, place = given.setdefault(target, (value, entry.place))
            if earlier != value:
                problems.append(
                    f"{entry.place}, {target.key}: {place} gives it another value; keep one"
                    + _case_hint(target.key)
                )
    by_variant: dict[int, dict[Target, tuple[Any, str]]] = {0: {}}
    for target, found in given.items():
        by_variant.setdefault(target.variant, {})[target._replace(variant=0)] = found
    values, places = _nested(by_variant.pop(0), unread, problems)
    for stop, place in _paired(stops, problems):
        values.setdefault("spec", {}).setdefault("reject", []).append(stop)
        places.setdefault("spec.reject", place)
    if by_variant:
        values["variant"] = [_nested(own, unread, problems)[0] for own in by_variant.values()]
    try:
        design = read_design(values, checks, name=name, places=places)
    except InputError as error:
        for problem in error.problems:
            key, _, cause = problem.partition(": ")
            problems += [] if is_only_unread(key, cause, unread) else [problem]
    if problems:
        raise InputError(problems)
    return design


def _paired(stops: list[tuple[Any, str]], problems: list[str]) -> Iterator[tuple[Any, str]]:
    """Stop bands with a level in a row of its own: one for them all, or one for each in turn."""
    levels = [(stop, place) for stop, place in stops if set(stop) == {"db"}]
    bare = sum("db" not in stop for stop, _ in stops)
    if bool(levels) != bool(bare) or len(levels) not in (1, bare):
        place = next(place for stop, place in stops if "db" not in stop or len(stop) == 1)
        problems.append(f"{place}, spec.reject: {STOP_FORM}")
        return
    level = cycle(stop for stop, _ in levels)
    for stop, place in stops:
        if set(stop) != {"db"}:
            yield (stop if "db" in stop else stop | next(level)), place


def _case_hint(key: str) -> str:
    hint = " (L1, L2 and L3 are cavities; l1, l2 and l3 are the feed, taper and body)"
    return hint if key.endswith(("length", "cavities")) else ""


def _nested(
    given: dict[Target, tuple[Any, str]], unread: set[str], problems: list[str]
) -> tuple[dict[str, Any], dict[str, str]]:
    values: dict[str, Any] = {}
    places: dict[str, str] = {}
    for key in dict.fromkeys(target.key for target in given if target.key not in unread):
        parts = {target: value for target, (value, _) in given.items() if target.key == key}
        places[key] = given[next(iter(parts))][1]
        numbers = sorted({target.number or 0 for target in parts})
        if list(parts) == [Target(key)]:
            value = parts[Target(key)]
        elif numbers != list(range(1, len(numbers) + 1)):
            listed = ", ".join(map(str, numbers))
            problems.append(
                f"{places[key]}, {key}: has numbers {listed}; count from 1, with no gap"
                + _case_hint(key)
            )
            unread.add(key)
            continue
        elif key == "spec.reject":
            value = [{t.part: v for t, v in parts.items() if t.number == n} for n in numbers]
        else:
            value = [parts[Target(key, number)] for number in numbers]
        section, _, name = key.rpartition(".")
        (values.setdefault(section, {}) if section else values)[name] = value
    return values, places
