"""Does what a message says, from its words alone, as a user would in a design file."""

import copy
import re
import tomllib

import siwcad
from siwcad.analysis.assessment import Assessment, assess
from siwcad.analysis.prediction import predict
from siwcad.api.sources import open_design
from siwcad.core.findings import passes
from siwcad.core.progress import silent

KEY = r"\b(?:substrate|guide|feed|filter|spec|fab|board)\.\w+"
VALUE = r'"[^"]*"|\[[^\]]*\]|-?[\d.]*\d'
FIGURES = ("er", "tan_delta", "roughness", "dielectric", "frequency", "core", "er_tolerance")
NO_DIMENSIONS = {"cutoff", "standard", "type", "z0", "connector", "land", "topology", "slot_width"}


def messages_of(values, retune=False, *, solve=True, with_yield=False):
    """What `build` would say of a design, by rule, with no file written."""
    try:
        design = siwcad.design_from_values(values)
        board = open_design(design, silent, classic=not solve, retune=retune)
    except siwcad.SiwcadError as error:
        return {"refused": str(error)}
    findings, solved = board.rule_findings(), Assessment()
    if solve and with_yield and passes(findings):
        solved = assess(board.design, board.layout, silent)
    elif solve and passes(findings):
        prediction = predict(board.design, board.layout, silent)
        solved = Assessment(prediction, findings=tuple(prediction.findings()))
    return {each.rule: each.message for each in board.judged(findings, silent, solved)}


def edits_in(message):
    """The keys that it sets or leaves out, and its other steps. None if it names no change."""
    words = message.split("; ")[-1]
    edits = {
        key: tomllib.loads(f"x = {value}")["x"]
        for key, value in re.findall(rf"({KEY}) = ({VALUE})", words)
    }
    for listed in re.findall(rf"leave out ((?:{KEY}(?:, | and )?)+)", words):
        edits |= dict.fromkeys(re.findall(KEY, listed))
    steps = {
        step for step in ("--retune", "dimensions to siwcad", "the catalogue") if step in words
    }
    return (edits, steps) if edits or steps else None


def followed(values, messages):
    """The values with every message's change made, and whether to retune; None if one has none."""
    changes = [edits_in(message) for message in messages]
    if None in changes:
        return None
    values, steps = copy.deepcopy(values), set().union(*(each for _, each in changes))
    if "dimensions to siwcad" in steps:
        for section in ("guide", "feed", "filter"):
            stated = values.get(section, {})
            values[section] = {key: stated[key] for key in NO_DIMENSIONS & set(stated)}
    if "the catalogue" in steps:
        values["substrate"] = {k: v for k, v in values["substrate"].items() if k not in FIGURES}
    for edits, _ in changes:
        for name, value in edits.items():
            section, key = name.split(".")
            values.setdefault(section, {})[key] = value
            if value is None:
                del values[section][key]
    return values, "--retune" in steps
