"""What a file or a layer holds, by its stated function or else by its name."""

import re
from collections.abc import Iterable
from pathlib import PurePosixPath

TOP, BOTTOM, INNER = "top copper", "bottom copper", "inner copper"
FIRST_INNER = "the first inner copper"
HOLES, OUTLINE, TOP_MASK, BOTTOM_MASK, OTHER = (
    "holes",
    "outline",
    "top mask",
    "bottom mask",
    "other",
)

_FUNCTIONS = (
    (r"Copper,L1,", TOP),
    (r"Copper,L\d+,Bot", BOTTOM),
    (r"Copper,L2,", FIRST_INNER),
    (r"Copper", INNER),
    (r"(Non)?Plated", HOLES),
    (r"Profile", OUTLINE),
    (r"Soldermask,Top", TOP_MASK),
    (r"Soldermask,Bot", BOTTOM_MASK),
    (r".", OTHER),
)
# Protel's endings, Eagle's, KiCad's names, ADS's layers, and plain words. The first match holds.
_NAMES = (
    (r"gts|stc|smt|f mask|(top|front) ?(solder ?)?mask|(solder ?)?mask top", TOP_MASK),
    (r"gbs|sts|smb|b mask|bot(tom)? ?(solder ?)?mask|(solder ?)?mask bot(tom)?", BOTTOM_MASK),
    (
        r"\w*(map|drawing|legend|paste|silk\w*|mask|overlay|assembly)|g[tb][op]|g[dg]\d|pl[cs]",
        OTHER,
    ),
    (r"gko|gm1|gml|dim|bound|boundary|\w*outline|edge cuts|profile|contour", OUTLINE),
    (r"holes?|vias?|\w*drills?|xln|drl|n?pth|pcvia\d", HOLES),
    (r"g2l|g1|gl2|gp1|ly2|in1|inner ?1|(l|layer ?)2", FIRST_INNER),
    (r"g\d+l?|gl\d+|gp\d+|ly\d+|in\d+|inner ?\d*|pc[3-8]", INNER),
    (r"gbl|sol|b cu|cond2|bot(tom)?(layer)?|ground|gnd", BOTTOM),
    (r"gtl|cmp|f cu|cond|top(layer)?|front", TOP),
)
_BY_NUMBER = {
    "1/0": TOP,
    "2/0": BOTTOM,
    "5/0": HOLES,
    "13/0": OUTLINE,
    "18/0": INNER,
    "19/0": INNER,
}


def of_name(name: str) -> str | None:
    """Of a drawing's layer. GDSII's are ADS's default numbers."""
    words = " ".join(re.findall(r"[a-z0-9]+", name.lower()))
    found = (role for pattern, role in _NAMES if re.search(rf"\b({pattern})\b", words))
    return _BY_NUMBER.get(name) or next(found, None)


def of_file(name: str, text: str, function: str) -> str | None:
    """Of a Gerber file. `function` is what the job file says of it, if anything."""
    if stated := re.search(r"TF\.FileFunction,([^*]*)", text[:3000]):
        function = stated[1]
    for pattern, role in _FUNCTIONS:
        if re.match(pattern, function, re.IGNORECASE):
            return role
    path = PurePosixPath(name)
    # A board's own name may hold any word, so the ending and the last words come first.
    words = re.findall(r"[A-Za-z0-9]+", path.stem)
    tails = (path.suffix, " ".join(words[-2:]), path.stem)
    return next(filter(None, map(of_name, tails)), None)


def is_copper(role: str | None) -> bool:
    """Whether it is any layer of copper."""
    return role in (TOP, BOTTOM, FIRST_INNER, INNER)


def ground_among(found: Iterable[str | None]) -> str:
    """The role of the plane under the top copper."""
    return FIRST_INNER if FIRST_INNER in found else BOTTOM
