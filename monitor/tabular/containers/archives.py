"""Zip and tar archives, kept open: one of snapshots has thousands of members, and each is opened in turn."""

import shutil
import tarfile
import tempfile
import weakref
import zipfile
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import IO

_ZIP = (b"PK\x03\x04", b"PK\x05\x06")


def is_archive(head: bytes) -> bool:
    """`head` is the first 512 bytes, decompressed."""
    return head.startswith(_ZIP) or head[257:263] in (b"ustar\0", b"ustar ")


class _Zip:
    def __init__(self, path: Path) -> None:
        self._archive = zipfile.ZipFile(path)
        self.names = sorted(self._archive.namelist())

    def open(self, name: str) -> IO[bytes]:
        return self._archive.open(name)


class _Tar:
    """Unpacked once, since a compressed one can only be read from its start. Members are saved by number."""

    def __init__(self, path: Path) -> None:
        folder = Path(tempfile.mkdtemp(prefix="spillback-"))
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        self._files: dict[str, Path] = {}
        with tarfile.open(path, "r|*") as archive:
            for number, member in enumerate(archive):
                if member.isfile() and not member.issparse() and (content := archive.extractfile(member)):
                    saved = self._files[str(PurePosixPath(member.name))] = folder / str(number)
                    with saved.open("wb") as file:
                        shutil.copyfileobj(content, file)
        self.names = sorted(self._files)

    def open(self, name: str) -> IO[bytes]:
        return self._files[name].open("rb")


def open_archive(path: Path) -> _Zip | _Tar:
    status = path.stat()
    return _opened(path.resolve(), status.st_ino, status.st_size, status.st_ctime_ns)


@lru_cache(4)
def _opened(path: Path, *version: int) -> _Zip | _Tar:
    with path.open("rb") as file:
        return _Zip(path) if file.read(4) in _ZIP else _Tar(path)
