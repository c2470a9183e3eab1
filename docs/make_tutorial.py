"""Runs the tutorial's steps, and makes its pictures.

python docs/make_tutorial.py
"""

import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).parent
PICTURES = {"first/filter.svg": "first-board.svg", "compared.svg": "compared.svg"}


def run_steps(folder):
    """Each command and program of the page, in order; returns what each printed."""
    page, printed = (HERE / "tutorial.md").read_text(encoding="utf-8"), []
    for command, program in re.findall(r"(?ms)^    (siwcad [^\n]+)|^```python\n(.*?)^```", page):
        arguments = ["-m", *shlex.split(command)] if command else ["-c", program]
        done = subprocess.run(
            [sys.executable, "-X", "utf8", *arguments],
            cwd=folder,
            capture_output=True,
            encoding="utf-8",
        )
        assert done.returncode == 0, done.stdout + done.stderr
        printed.append(done.stdout)
    return printed


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(*run_steps(scratch), sep="\n")
        (HERE / "pictures").mkdir(exist_ok=True)
        for made, name in PICTURES.items():
            shutil.copy(Path(scratch, made), HERE / "pictures" / name)
