"""Gathers the text files of a fab set, within the limits on size."""

import os
import re
from contextlib import suppress
from pathlib import Path, PurePosixPath

from siwcad.core.errors import InputError
from siwcad.core.files import read_bytes, unpack
from siwcad.core.limits import MAX_INPUT_BYTES, MAX_UNPACKED_BYTES
from siwcad.core.text import decode
from siwcad.readers.boards import drawn
from siwcad.readers.boards.drill_formats import SIDE_FILES

_MOST_FILES = 1000
_NOT_FAB = re.compile(r"\.(zip|pdf|png|jpg|step|stp|html|svg|dxf|gds|kicad_\w+)$", re.IGNORECASE)


def gather(path: Path) -> dict[str, str]:
    """Each file's text by its path in the folder or zip. One file brings its side files along."""
    if path.is_dir():
        # A build's own folder also holds other things that look like drill files.
        contents = _folder(path / "gerber" if (path / "gerber").is_dir() else path)
    elif (content := read_bytes(path)).startswith(b"PK"):
        contents = unpack(content, str(path))
    else:
        contents = {path.name: content}
        with suppress(OSError, InputError):
            beside = (file for file in path.parent.iterdir() if _belongs(file, path))
            contents |= {file.name: read_bytes(file) for file in beside}
    texts = {}
    for name, content in sorted(contents.items()):
        if any(part.startswith((".", "__MACOSX")) for part in PurePosixPath(name).parts[:-1]):
            continue
        if len(content) > MAX_INPUT_BYTES:
            raise _too_large(name)
        with suppress(InputError):  # a binary file is no fab file
            texts[name] = decode(content, name)
    return texts


def _belongs(file: Path, drills: Path) -> bool:
    shared = file.name.lower().startswith("nc")
    return bool(SIDE_FILES.search(file.name)) and (shared or file.stem == drills.stem)


def _too_large(name: str) -> InputError:
    return InputError(
        f"{name} is past the limit of {MAX_INPUT_BYTES // 10**6} MB a file; leave it out"
    )


def _folder(folder: Path) -> dict[str, bytes]:
    files: list[Path] = []
    seen = size = 0
    with drawn.reading("a folder"):
        for root, folders, names in os.walk(folder):
            folders[:] = [name for name in folders if not name.startswith(".")]
            seen += len(names) + len(folders)
            found = [Path(root, name) for name in names if not _NOT_FAB.search(name)]
            for file in filter(Path.is_file, found):
                files.append(file)
                size += file.stat().st_size
            if seen > _MOST_FILES or size > MAX_UNPACKED_BYTES:
                raise InputError(
                    f"holds over {_MOST_FILES} files or {MAX_UNPACKED_BYTES // 10**6} MB, which is "
                    "the limit; name the folder of one board's Gerbers"
                )
        return {file.relative_to(folder).as_posix(): file.read_bytes() for file in files}
