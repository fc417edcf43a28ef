"""The text files in a folder, a zip or an upload. Whatever cannot be a model is passed over."""

import io
import os
import posixpath
import stat
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from solvers.core.checks import InputError
from solvers.formats.paths import member_path, shown
from solvers.formats.shelves import bytes_of
from solvers.formats.text import MOST_BYTES, decoded, is_text

MOST_FILES = 2000
MOST_GIVEN_BYTES = 16_000_000  # of a zip, and of all text files together
MOST_SENT_BYTES = 8_000_000  # from a page
JUNK_FOLDERS = ("__MACOSX", "__pycache__", "node_modules")
JUNK_ENDINGS = (
    *("png", "jpg", "jpeg", "gif", "bmp", "tif", "tiff", "svg", "eps", "ps", "pdf", "mp4", "avi"),
    *("doc", "docx", "xls", "xlsx", "ppt", "pptx", "html", "htm", "ipynb", "mat", "fig", "npy"),
    *("npz", "h5", "nwb", "exe", "dll", "so", "o", "pyc", "jar", "gz", "tgz", "tar", "7z", "rar"),
)

_ZIP_MARKS = (b"PK\x03\x04", b"PK\x05\x06")
_DIRECTORY_MARK = b"PK\x01\x02"
_MOST_ENTRIES = 10 * MOST_FILES  # with folders and junk
_ENCRYPTED = 0x41
_GLANCE = 4096


@dataclass(frozen=True)
class _File:
    path: str
    size: int
    read: Callable[[int], bytes]  # about that many bytes, from the start


@dataclass(frozen=True)
class Gathered:
    texts: dict[str, str]  # by their paths
    zips: list[str]  # within a folder or another zip, which stay shut


def is_zip(data: bytes) -> bool:
    return data.startswith(_ZIP_MARKS)


def files_in_folder(folder: Path) -> Gathered:
    return _texts(_walk(folder))


def files_in_zip(data: bytes) -> Gathered:
    return _texts(_members(data))


def files_in_upload(uploads: Iterable[tuple[str, bytes]]) -> Gathered:
    """A later file replaces an earlier one of the same path. A zip within a folder stays shut."""

    def files() -> Iterator[_File]:
        for name, data in uploads:
            if "/" not in (path := member_path(name)) and is_zip(data) and not _is_junk(path):
                yield from _members(data)
            else:
                yield _File(path, len(data), partial(_start_of, data))

    return _texts(files())


def _texts(files: Iterable[_File]) -> Gathered:
    texts: dict[str, str] = {}
    room, zips = MOST_GIVEN_BYTES, []
    for count, file in enumerate((f for f in files if not _is_junk(f.path)), start=1):
        if count > MOST_FILES:
            raise _too_many()
        if is_zip(start := file.read(_GLANCE)[:_GLANCE]):
            zips.append(file.path)
        elif is_text(start):
            if (room := room - file.size) < 0 or file.size > MOST_BYTES:
                raise _too_large(file)
            texts[file.path] = decoded(file.read(file.size))
    return Gathered(texts, zips)


def _is_junk(path: str) -> bool:
    return posixpath.splitext(path)[1][1:].lower() in JUNK_ENDINGS or any(
        part.startswith(".") or part in JUNK_FOLDERS for part in path.split("/")
    )


def _start_of(data: bytes, count: int) -> bytes:
    return data[:count]


def _walk(folder: Path) -> Iterator[_File]:
    """Links are followed only within the folder. A huge file is taken for a run's results."""
    root, seen = folder.resolve(), 0
    for place, folders, names in os.walk(root):
        folders[:] = sorted(name for name in folders if not _is_junk(name + "/"))
        if (seen := seen + 1 + len(names)) > _MOST_ENTRIES:
            raise _too_many()
        for path in (Path(place, name) for name in sorted(names)):
            if os.path.isfile(path) and path.resolve().is_relative_to(root):
                name = member_path(path.relative_to(root).as_posix())
                if (size := path.stat().st_size) <= MOST_BYTES:
                    yield _File(name, size, partial(bytes_of, path))


# What zipfile raises for damage. Its ValueErrors name no cause that a user could act on.
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OverflowError)
_DAMAGED = "This zip is damaged or cut short. Make it again, or give the files themselves."


def _members(data: bytes) -> Iterator[_File]:
    if len(data) > MOST_GIVEN_BYTES:
        raise InputError(
            f"This zip is larger than the limit of {MOST_GIVEN_BYTES:,} bytes. Give only the "
            "model's files.",
            "source",
        )
    if data.count(_DIRECTORY_MARK) > _MOST_ENTRIES:  # before zipfile makes an object of each
        raise _too_many()
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except _DAMAGE:
        raise InputError(_DAMAGED, "source") from None
    for member in archive.infolist():
        if not member.filename.endswith(("/", "\\")):
            path = member_path(_name_of(member))
            if not stat.S_ISLNK(member.external_attr >> 16):
                yield _File(path, member.file_size, partial(_unpacked, archive, member))


def _name_of(member: zipfile.ZipInfo) -> str:
    """macOS writes names in UTF-8 without saying so, and zipfile then reads code page 437."""
    try:
        return member.filename.encode("cp437").decode()
    except UnicodeError:
        return member.filename


def _unpacked(archive: zipfile.ZipFile, member: zipfile.ZipInfo, count: int) -> bytes:
    if member.flag_bits & _ENCRYPTED:
        raise InputError(
            f"The file {shown(member.filename)} in this zip needs a password. Unpack the zip, and "
            "give its files.",
            "source",
        )
    # zipfile bounds its output for these two methods only.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError(
            f"The file {shown(member.filename)} in this zip is packed by a method other than "
            "deflate. Unpack the zip, and give its files.",
            "source",
        )
    try:
        with archive.open(member) as file:
            return file.read(count + 1)
    except _DAMAGE:
        raise InputError(_DAMAGED, "source") from None


def _too_many() -> InputError:
    return InputError(
        f"There are more than the limit of {MOST_FILES:,} files. Give only the model's files.",
        "source",
    )


def _too_large(file: _File) -> InputError:
    return InputError(
        f"With {shown(file.path)}, of {file.size:,} bytes, the files are larger than the limit of "
        f"{MOST_BYTES:,} bytes each or {MOST_GIVEN_BYTES:,} together. Give only the model's files.",
        "source",
    )
