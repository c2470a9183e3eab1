"""Checks STEP files with OpenCascade's own validity test, with its reader's mending turned off.

python benchmarks/step_judge.py FILE.step ...

It needs `pip install "cadquery-ocp-novtk<7.9"`, and not siwcad. The tests use the OpenCascade in
gmsh, which gives volumes and overlaps but does not offer this test. To show that the reader mends
nothing, the first file is also judged with one face turned inside out, and must then fail.
"""

import os
import re
import sys
import tempfile
from pathlib import Path

from OCP.BRepCheck import BRepCheck_Analyzer
from OCP.BRepGProp import BRepGProp
from OCP.GProp import GProp_GProps
from OCP.IFSelect import IFSelect_RetDone
from OCP.STEPControl import STEPControl_Reader
from OCP.TopAbs import TopAbs_SOLID
from OCP.TopExp import TopExp_Explorer

# The reader may still add each edge's curve on its surfaces, which STEP need not hold.
MENDS = """FixShellOrientation CreateOpenSolid FixFaceOrientation FixOrientation FixAddNaturalBound
FixMissingSeam FixSmallAreaWire FixIntersectingWires FixLoopWires FixSplitFace FixReorder FixSmall
FixConnected FixDegenerated FixLacking FixSelfIntersection FixNotchedEdges FixVertexPosition"""


def volume(solid):
    properties = GProp_GProps()
    BRepGProp.VolumeProperties_s(solid, properties)
    return properties.Mass()


def judge(path):
    reader = STEPControl_Reader()
    assert reader.ReadFile(path) == IFSelect_RetDone
    reader.TransferRoots()
    explorer, count, invalid = TopExp_Explorer(reader.OneShape(), TopAbs_SOLID), 0, 0
    while explorer.More():
        solid = explorer.Current()
        count += 1
        invalid += not (BRepCheck_Analyzer(solid).IsValid() and volume(solid) > 0)
        explorer.Next()
    written = Path(path).read_text().count("MANIFOLD_SOLID_BREP")
    print(f"{path}: {count} solids read of {written}, {invalid} invalid", flush=True)
    return count == written and not invalid


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["CSF_STEPDefaults"] = scratch  # noqa: SIM112
        modes = "".join(f"FromSTEP.FixShape.{name}Mode : 0\n" for name in MENDS.split())
        Path(scratch, "STEP").write_text(f"FromSTEP.exec.op : FixShape\n{modes}")
        spoilt, text = Path(scratch, "spoilt.step"), Path(sys.argv[1]).read_text()
        spoilt.write_text(re.sub(r"(=ADVANCED_FACE\(.*)\.T\.\);", r"\1.F.);", text, count=1))
        assert not judge(str(spoilt))
        sys.exit(sum(not judge(path) for path in sys.argv[1:]) > 0)
