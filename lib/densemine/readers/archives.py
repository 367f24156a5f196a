"""Zip archives that hold one file, which is read in their place."""

import zipfile
from typing import IO, BinaryIO

from densemine.errors import InputError, damaged
from densemine.readers.columns import listed

ZIP_START = b"PK\x03\x04"
_ERRORS = (zipfile.BadZipFile, NotImplementedError, RuntimeError, OSError, EOFError, ValueError, OverflowError)


def only_member(name: str, stream: BinaryIO) -> str | None:
    """Return the name of the one file in the zip archive `stream`, or None if it is an Excel workbook."""
    try:
        members = zipfile.ZipFile(stream).infolist()
    except _ERRORS as error:
        raise damaged(name, f"as a zip archive or a workbook: {error}") from None
    if any(member.filename.startswith("xl/") for member in members):
        return None
    files = [member for member in members if not _is_litter(member.filename)]
    if len(files) != 1:
        names = listed([member.filename for member in files], 5)
        raise InputError(
            f"{name} is a zip archive of {len(files):,} files ({names}), and not an .xlsx workbook. "
            "Unpack it, and give the file to read."
        )
    # zipfile bounds what it unpacks at a time only for these two methods.
    if files[0].flag_bits & 1 or files[0].compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError(f"{name} is encrypted, or packed by an unusual method. Unpack it, and give the file in it.")
    return files[0].filename


def _is_litter(path: str) -> bool:
    """Tell whether `path` is a folder, or one of the files that macOS adds to an archive."""
    base = path.rpartition("/")[2]
    return not base or base.startswith(".") or path.startswith("__MACOSX/")


def open_member(stream: BinaryIO, member: str) -> IO[bytes]:
    """Open `member` of the archive `stream`. Every fault is a `zipfile.BadZipFile`."""
    try:
        return zipfile.ZipFile(stream).open(member)
    except _ERRORS as error:
        raise zipfile.BadZipFile(error) from None
