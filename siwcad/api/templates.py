"""`new`: commented design files to start from."""

import os
from pathlib import Path

from siwcad.core.errors import InputError, suggest
from siwcad.core.files import write_file


def _folder() -> Path:
    package = Path(__file__).parents[1]
    installed = package / "templates"
    return installed if installed.is_dir() else package.parent / "templates"


def list_templates() -> dict[str, str]:
    """Each template's name and its first line."""
    return {
        path.stem: path.read_text(encoding="utf-8").split("\n")[0].removeprefix("# ")
        for path in sorted(_folder().glob("*.toml"), key=lambda path: path.stem)
    }


def write_template(name: str, path: str | Path | None = None) -> Path:
    """Write a template to `path`, or to NAME.toml. An existing file is never replaced."""
    name = name.removesuffix(".toml")
    if name not in (names := list_templates()):
        raise InputError(f"unknown template {name!r}; {suggest(name, names)}")
    path = Path(path or f"{name}.toml")
    refuse_as_new_file(path)
    write_file(path, (_folder() / f"{name}.toml").read_bytes())
    return path


def refuse_as_new_file(path: Path) -> None:
    """Raise unless a new design file may be written here."""
    if path.suffix.lower() != ".toml":
        raise InputError("would not be read as a design file; end the name in .toml", str(path))
    if os.path.lexists(path):
        raise InputError("already exists; remove it, or give another name with -o", str(path))
