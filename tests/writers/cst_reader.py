"""Runs the little VBA that a CST macro uses, and builds what its history entries describe."""

import ast
import importlib.util
import math
import re
from collections import defaultdict
from functools import cache
from pathlib import Path

import numpy as np
import shapely
from conftest import require
from scenes import Face, Scene, evaluate

# py4cst lacks these. They are from CST's help, as ThaPear/CST-Interface has it in Touchstone.m.
TOUCHSTONE = {
    "reset": 0,
    "filename": 1,
    "impedance": 1,
    "frequencyrange": 1,
    "renormalize": 1,
    "usearresults": 1,
    "write": 0,
}
_STRING = re.compile(r'"[^"]*"')


@cache
def public_names():
    """From py4cst's source: each object's methods with their counts of arguments, and its words."""
    found = importlib.util.find_spec("py4cst")
    require(found, "py4cst")
    methods, words, folder = defaultdict(set), defaultdict(set), Path(found.origin).parent / "CST"
    for path in (folder / "wrappers").glob("*.py"):
        text = path.read_text(encoding="utf-8")
        for owner, method, listed in re.findall(r"^ +(\w+)\.(\w+)\((.*)\)$", text, re.MULTILINE):
            if owner != "self":
                methods[owner.lower()].add((method.lower(), listed.count(",") + bool(listed)))
        for owner in re.findall(r"__init__\(vbap, '(\w+)'\)", text):
            words[owner.lower()] |= set(re.findall(r"'([^'\n]+)'", text.lower()))
    methods["touchstone"] = set(TOUCHSTONE.items())
    project = (folder / "project.py").read_text() + (folder / "parameters.py").read_text()
    words[""] = set(re.findall(r"'([^'\n]+)'", project.lower()))
    return methods, words


def statements(macro):
    """With comments gone and continued lines joined, within VBA's limits."""
    lines = macro.decode("ascii").split("\r\n")
    assert max(map(len, lines)) < 255 and not any("\n" in line for line in lines)
    assert not any(line.lstrip().startswith("'") and line.endswith("_") for line in lines)
    code = "\n".join(line.strip() for line in lines if not line.lstrip().startswith("'"))
    assert not re.search(r"( _\n.*){24}", code)
    assert all(len(body) < 32_000 for body in code.split("End Sub"))
    return [line for line in code.replace(" _\n", " ").splitlines() if line]


def _python(expression):
    strings = iter(_STRING.findall(expression))
    code = _STRING.sub('""', expression).replace("&", "+").replace(" = ", " == ")
    code = re.sub(r"\bpairs\((UBound\(pairs\)|\w+)\)", r"pairs[\1]", code)
    return re.sub('""', lambda _: repr(next(strings)[1:-1]), code)


def _simple(line):
    if match := re.fullmatch(r"If (.+?) Then (.+)", line):
        return f"if {_python(match[1])}: {_simple(match[2])}"
    if match := re.fullmatch(r"(?:Const )?(\w+|\w+\(.*?\)\)?) = (.+)", line):
        return f"{_python(match[1])} = {_python(match[2])}"
    name, _, arguments = line.partition(" ")
    if "." in name:
        return f"direct({name!r}, {_python(arguments)})"
    return f"{name}({_python(arguments)})"


def _translated(lines):
    shared = [
        m[1] for line in lines[: lines.index("Sub Main")] if (m := re.match(r"Dim (\w+)", line))
    ]
    code, depth, owner, declared = [], 0, "", set()
    for line in lines:
        pad = "    " * depth
        if match := re.fullmatch(r"(Sub|Function) (\w+)(?:\((.*)\))?(?: As \w+)?", line):
            names = re.findall(r"ByVal (\w+) As String", match[3] or "")
            code += [f"def {match[2]}({', '.join(names)}):", f"    global {', '.join(shared)}"]
            depth, procedure, declared = 1, match[2], {*shared, *names, match[2]}
        elif line in ("End Sub", "End Function"):
            code, depth = code + [f"    return {procedure}"] * (line == "End Function"), 0
        elif match := re.fullmatch(r"For (\w+) = (\d) To (.+)", line):
            assert match[1] in declared
            code, depth = [*code, f"{pad}for {match[1]} in range({match[2]}, {match[3]} + 1):"], 2
        elif line.startswith("Next "):
            depth = 1
        elif match := re.fullmatch(r"(?:End With|With (\w+))", line):
            owner = match[1] or ""
        elif match := re.fullmatch(r"Dim (\w+)(\(\))? As (String|Long)", line):
            declared.add(match[1])
        elif line != "Option Explicit":
            assigned = re.match(r"(\w+) = ", line)
            assert not assigned or assigned[1] in declared, line
            code.append(pad + _simple(owner + line))
    return "\n".join(code)


class Project:
    """`settings` holds what each object was last told, and `history` the entries' headings."""

    def __init__(self):
        self.scene, self.parameters, self.history = Scene(), {}, []
        self.settings, self.points, self.picked = defaultdict(dict), [], None

    def value(self, text):
        return evaluate(
            text.replace("^", "**"), {"pi": math.pi, "Atn": math.atan} | self.parameters
        )

    def store(self, name, text):
        assert not self.history and "storeparameter" in public_names()[1][""]
        self.parameters[name] = self.value(text)

    def add_to_history(self, heading, body):
        self.history.append(heading)
        owner = ""
        for line in body.split("\r\n"):
            if match := re.fullmatch(r"End With|With (\w+)", line):
                assert bool(owner) != bool(match[1])
                owner = match[1] or ""
                continue
            name, _, arguments = line.partition(" ")
            assert bool(owner) == name.startswith(".")
            self.told(owner + name, *ast.literal_eval(f"[{arguments.replace('1%', '1')}]"))
        assert not owner

    def told(self, name, *arguments):
        (methods, words), (owner, _, method) = public_names(), name.lower().rpartition(".")
        if owner:
            assert (method, len(arguments)) in methods[owner], name
        else:
            assert {method, arguments[0].lower()} <= words[""]
        if method in _CHOICES:
            unlisted = {each.lower() for each in arguments} - words[owner]
            assert unlisted <= _UNLISTED, (name, unlisted)
        if method == "reset":
            self.settings[owner], self.points = {}, []
        self.settings[owner][method] = arguments[0] if len(arguments) == 1 else arguments
        if method in ("point", "lineto"):
            self.points.append(tuple(map(self.value, arguments)))
        elif method == "create":
            getattr(self, f"create_{owner}")(self.settings[owner])
        elif owner == "solid":
            blank, tool = (each.removeprefix("board:") for each in arguments)
            if method == "add":
                self.scene.unite(blank, [tool])
            else:
                self.scene.subtract([blank], tool, {"insert": True, "subtract": False}[method])

    def values(self, texts):
        return [self.value(text) for text in texts]

    def create_material(self, told):
        if told["type"] == "Lossy metal":
            self.scene.materials[told["name"]] = self.value(told["sigma"])
        else:
            self.scene.materials[told["name"]] = tuple(self.values([told["epsilon"], told["tand"]]))

    def create_extrude(self, told):
        x, y, z = self.values(told["origin"])
        assert [x, y, *self.values(told["uvector"] + told["vvector"])] == [0, 0, 1, 0, 0, 0, 1, 0]
        assert self.points[0] == self.points[-1] and told["component"] == "board"
        top = z + self.value(told["height"])
        self.scene.prism(told["name"], told["material"].lower(), z, top, self.points)

    def create_cylinder(self, told):
        assert told["segments"] == told["innerradius"] == "0"
        axis, radius = told["axis"], self.value(told["outerradius"])
        low, high = self.values(told[f"{axis}range"])
        start = [low if each == axis else self.value(told[f"{each}center"]) for each in "xyz"]
        self.scene.cylinder(told["name"], told["material"].lower(), axis, start, high - low, radius)

    def create_port(self, told):
        assert int(told["portnumber"]) == len(self.scene.ports) + 1 and told["shield"] == "PEC"
        shift = -self.value(told["referenceplanedistance"])
        if told["coordinates"] == "Picks":
            return self.scene.ports.append(self._picked_face(told, shift))
        ends = tuple(zip(self.values(told["xrange"]), self.values(told["yrange"]), strict=True))
        ways = {"xmin": (1, 0), "xmax": (-1, 0), "ymin": (0, 1), "ymax": (0, -1)}
        face = Face(ends, *self.values(told["zrange"]), shift, ways[told["orientation"]])
        face.on_bound = told["portonbound"] == "True"
        self.scene.ports.append(face)

    def _picked_face(self, told, shift):
        name, *place = self.settings["pick"].pop("pickfacefrompoint")
        (x, y, z), cap = self.values(place), self.scene.solids[name.removeprefix("board:")]
        corners = np.array(cap(z).exterior.coords)
        sides = [shapely.LineString(corners[k : k + 2]) for k in range(4)]
        (side,) = (each for each in sides if each.distance(shapely.Point(x, y)) < 1e-5)
        outward = np.array(side.centroid.coords[0]) - cap(z).centroid.coords[0]
        heading = (
            outward / np.hypot(*outward) * {"negative": 1, "positive": -1}[told["orientation"]]
        )
        levels = [at for at in self.scene.levels if cap(at + 1e-6).area or cap(at - 1e-6).area]
        face = Face(tuple(side.coords), min(levels), max(levels), shift, tuple(heading))
        face.on_bound = False
        return face


_CHOICES = {"type", "mode", "axis", "coordinates", "orientation", "shield", "tandmodel", "meshtype"}
_CHOICES |= {"setmethod", "settype", "stimulation", "resetsampleintervals", "xmin", "xsymmetry"}
_UNLISTED = {"negative"}  # CST records it for a picked face, as it does "positive"


def run_macro(macro):
    project = Project()
    built_in = {
        "StoreParameter": project.store,
        "AddToHistory": project.add_to_history,
        "direct": project.told,
        "GetProjectPath": lambda kind: f"<{kind}>",
        "Replace": str.replace,
        "Split": str.split,
        "UBound": lambda items: len(items) - 1,
        "Chr": chr,
        "CStr": str,
        "vbCrLf": "\r\n",
    }
    exec(_translated(statements(macro)), built_in)
    built_in["Main"]()

    scene, told = project.scene, project.settings
    assert (told["units"]["geometry"], told["units"]["frequency"]) == ("mm", "GHz")
    assert {told["boundary"][axis + end] for axis in "xyz" for end in ("min", "max")} == {"open"}
    scene.band = tuple(project.values(told["solver"]["frequencyrange"]))
    solid = [z for z in scene.middles() if not scene.slice(z).is_empty]
    left, near, right, far = shapely.total_bounds([scene.slice(z) for z in solid])
    low, high = (
        project.values(told["background"][f"{axis}{end}space"] for axis in "xyz")
        for end in ("min", "max")
    )
    corners = (left, near, min(scene.levels)), (right, far, max(scene.levels))
    scene.air = list(np.subtract(corners[0], low)), list(np.add(corners[1], high))
    return project
