"""The one place where input files are opened, bounded and decoded."""

import codecs
import io
import re
import stat
import zipfile
import zlib
from pathlib import Path

from siwcad.errors import InputError
from siwcad.limits import MAX_INPUT_BYTES, MAX_UNPACKED_BYTES

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_MOST_MEMBERS = 1000
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")


def read_bytes(path: Path) -> bytes:
    """A file's content, unless it is missing, empty or past the size limit."""
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError("is a folder; name a file", str(path))
        with path.open("rb") as file:
            content = file.read(MAX_INPUT_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}); check the path", str(path)) from None
    if len(content) > MAX_INPUT_BYTES:
        limit = MAX_INPUT_BYTES // 10**6
        raise InputError(
            f"is past the limit of {limit} MB; check that it is the right file", str(path)
        )
    if not content.strip():
        raise InputError("is empty; check that it was saved", str(path))
    return content


def read_text(path: Path, encoding: str | None = None, notes: list[str] | None = None) -> str:
    """A text file's content, with line ends as LF."""
    return decode(read_bytes(path), str(path), encoding, notes)


def decode(
    content: bytes, source: str, encoding: str | None = None, notes: list[str] | None = None
) -> str:
    """Text by its byte-order mark, else `encoding`, else as UTF-16, UTF-8 or Windows-1252."""
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    chosen = marked or encoding or _unmarked_utf16(content) or "utf-8"
    try:
        text = content.decode(chosen)
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}; use one such as cp1251", source) from None
    except UnicodeError:
        if chosen != "utf-8" or encoding:
            raise InputError(
                f"is not whole {chosen} text; save it again as UTF-8", source
            ) from None
        text = content.decode("cp1252", errors="replace")
        if notes is not None:
            notes.append("the file is not UTF-8, so it was read as Windows-1252 (see --encoding)")
    if _CONTROL.search(text):
        raise InputError("is a binary file, not text; check that it is the right file", source)
    return re.sub(r"\r*\n|\r", "\n", text.lstrip("\ufeff").rstrip("\x1a"))


def _unmarked_utf16(content: bytes) -> str | None:
    head = content[:2000]
    for zeros, name in ((head[1::2], "utf-16-le"), (head[0::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2:
            return name
    return None


def unpack(content: bytes, source: str) -> dict[str, bytes]:
    """A zip archive's files, in memory, unless they would unpack past the limit."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = [member for member in archive.infolist() if not member.is_dir()]
            size = sum(member.file_size for member in members)
            if size > MAX_UNPACKED_BYTES or len(members) > _MOST_MEMBERS:
                raise InputError(
                    f"unpacks past the limit of {MAX_UNPACKED_BYTES // 10**6} MB or "
                    f"{_MOST_MEMBERS} files; leave out what is not needed",
                    source,
                )
            # Reading by size keeps a member that lies about its own from being inflated whole.
            return {m.filename: archive.open(m).read(m.file_size) for m in members}
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError) as error:
        cause = f"is a damaged or locked archive ({error}); save it again"
        raise InputError(cause, source) from None
