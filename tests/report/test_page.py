import os
import re
import subprocess
from dataclasses import replace

from conftest import HOSTILE, require_program, template

import siwcad


def test_the_report_in_a_browser(tmp_path):
    built = siwcad.build(replace(template("quadruplet"), name=HOSTILE), tmp_path / "out")
    mode = float(
        re.search(r"below the band: \S+ dB at ([\d.]+) GHz", " ".join(built.verdict.lines))[1]
    )
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync --dump-dom"
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags += " --no-sandbox"
    page = (tmp_path / "out" / "report.html").as_uri()
    command = [
        require_program("chromium"),
        *flags.split(),
        f"--user-data-dir={tmp_path / 'p'}",
        page,
    ]
    dom = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120).stdout
    assert '<h1>&lt;b&gt;=1+1*%"../x</h1>' in dom
    for words in (
        "The board meets its spec",
        "What to choose on the order form",
        "Coupling matrix",
        "Group delay",
        f"spurious mode, {mode:.3g} GHz",
        "first spurious band",
        "|E| at",
        "this design",
        "transmission zero",
    ):
        assert words in dom
    assert not re.search(r'(src|href)="(?!data:)', dom)
