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
from solvers.formats.filesets import read_bytes
from solvers.formats.paths import member_path, shown
from solvers.formats.text import MAX_BYTES, decoded, is_text

# Each limit trades the size of a project that can be opened against a server's time and memory.
MAX_FILES = 2000  # not counting junk
MAX_TOTAL_BYTES = 16_000_000  # of a zip, and of all text files together
MAX_SENT_BYTES = 8_000_000  # of an upload from a page
JUNK_FOLDERS = ("__MACOSX", "__pycache__", "node_modules")
JUNK_ENDINGS = (
    *("png", "jpg", "jpeg", "gif", "bmp", "tif", "tiff", "svg", "eps", "ps", "pdf", "mp4", "avi"),
    *("doc", "docx", "xls", "xlsx", "ppt", "pptx", "html", "htm", "ipynb", "mat", "fig", "npy"),
    *("npz", "h5", "nwb", "exe", "dll", "so", "o", "pyc", "jar", "gz", "tgz", "tar", "7z", "rar"),
)

_ZIP_MARKS = (b"PK\x03\x04", b"PK\x05\x06")  # how a zip begins, with files and without
_DIRECTORY_MARK = b"PK\x01\x02"  # begins each entry in a zip's table of contents
_MAX_ENTRIES = 10 * MAX_FILES  # leaves room for folders and junk
_ENCRYPTION_FLAGS = 0x41  # bits 0 and 6 of a zip entry's flags
_UNIX_MODE_SHIFT = 16  # a zip keeps a file's mode in the upper half of its attributes
_SAMPLE_BYTES = 4096  # tell text from binary data, without reading a whole file


@dataclass(frozen=True)
class _File:
    path: str
    size: int
    read: Callable[[int], bytes]  # about that many bytes, from the start


@dataclass(frozen=True)
class Gathered:
    texts: dict[str, str]  # by their paths
    zips: list[str]  # the paths of zips within a folder or another zip, which are not opened


def is_zip(data: bytes) -> bool:
    return data.startswith(_ZIP_MARKS)


def files_in_folder(folder: Path) -> Gathered:
    return _gather(_folder_files(folder))


def files_in_zip(data: bytes) -> Gathered:
    return _gather(_zipped_files(data))


def files_in_upload(uploads: Iterable[tuple[str, bytes]]) -> Gathered:
    """Gather pairs of a path and its bytes. A later file replaces an earlier one of that path."""
    return _gather(_uploaded_files(uploads))


def _uploaded_files(uploads: Iterable[tuple[str, bytes]]) -> Iterator[_File]:
    for name, data in uploads:
        path = member_path(name)
        if "/" not in path and is_zip(data) and not _is_junk(path):
            yield from _zipped_files(data)
        else:
            yield _File(path, len(data), partial(_start_of, data))


def _gather(files: Iterable[_File]) -> Gathered:
    """Read the files that are text, within the limits on their number and size."""
    texts: dict[str, str] = {}
    zips = []
    total_bytes = 0
    wanted = (file for file in files if not _is_junk(file.path))
    for count, file in enumerate(wanted, start=1):
        if count > MAX_FILES:
            raise _too_many()
        sample = file.read(_SAMPLE_BYTES)[:_SAMPLE_BYTES]
        if is_zip(sample):
            zips.append(file.path)
        elif is_text(sample):
            total_bytes += file.size
            if total_bytes > MAX_TOTAL_BYTES or file.size > MAX_BYTES:
                raise _too_large(file)
            texts[file.path] = decoded(file.read(file.size))
    return Gathered(texts, zips)


def _is_junk(path: str) -> bool:
    ending = posixpath.splitext(path)[1].removeprefix(".")
    if ending.lower() in JUNK_ENDINGS:
        return True
    return any(part.startswith(".") or part in JUNK_FOLDERS for part in path.split("/"))


def _start_of(data: bytes, count: int) -> bytes:
    return data[:count]


def _folder_files(folder: Path) -> Iterator[_File]:
    """Yield the regular files under a folder, following no link that leads out of it."""
    root = folder.resolve()
    entries = 0
    for place, folders, names in os.walk(root):
        folders[:] = sorted(name for name in folders if not _is_junk(name + "/"))
        entries += 1 + len(names)
        if entries > _MAX_ENTRIES:
            raise _too_many()
        for name in sorted(names):
            path = Path(place, name)
            if not os.path.isfile(path) or not path.resolve().is_relative_to(root):
                continue
            relative = member_path(path.relative_to(root).as_posix())
            size = path.stat().st_size
            if size <= MAX_BYTES:  # a larger file is taken for a run's results
                yield _File(relative, size, partial(read_bytes, path))


# What zipfile raises for damage. Its ValueErrors name no cause that a user could act on.
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OverflowError)
_DAMAGED = "This zip is damaged or cut short. Make it again, or give the files themselves."


def _zipped_files(data: bytes) -> Iterator[_File]:
    if len(data) > MAX_TOTAL_BYTES:
        raise InputError(
            f"This zip is larger than the limit of {MAX_TOTAL_BYTES:,} bytes. Give only the "
            "model's files.",
            "source",
        )
    if data.count(_DIRECTORY_MARK) > _MAX_ENTRIES:  # before zipfile makes an object of each
        raise _too_many()
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except _DAMAGE:
        raise InputError(_DAMAGED, "source") from None
    for member in archive.infolist():
        if member.filename.endswith(("/", "\\")):  # a folder
            continue
        path = member_path(_name_of(member))
        if not stat.S_ISLNK(member.external_attr >> _UNIX_MODE_SHIFT):
            yield _File(path, member.file_size, partial(_unpacked, archive, member))


def _name_of(member: zipfile.ZipInfo) -> str:
    """Return a member's name, which macOS writes in UTF-8 but zipfile reads in code page 437."""
    try:
        return member.filename.encode("cp437").decode()
    except UnicodeError:
        return member.filename


def _unpacked(archive: zipfile.ZipFile, member: zipfile.ZipInfo, count: int) -> bytes:
    if member.flag_bits & _ENCRYPTION_FLAGS:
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
        f"There are more than the limit of {MAX_FILES:,} files. Give only the model's files.",
        "source",
    )


def _too_large(file: _File) -> InputError:
    return InputError(
        f"With {shown(file.path)}, of {file.size:,} bytes, the files are larger than the limit of "
        f"{MAX_BYTES:,} bytes each or {MAX_TOTAL_BYTES:,} together. Give only the model's files.",
        "source",
    )
