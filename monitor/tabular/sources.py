"""Finds the files behind a path: in a folder, in a zip archive, or compressed."""

import bz2
import gzip
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any

from monitor.errors import InputError

_DATA_SUFFIXES = frozenset(
    {".csv", ".tsv", ".tab", ".txt", ".jsonl", ".ndjson", ".json", ".geojson", ".graphml"}
    | {".parquet", ".pq", ".xlsx", ".xlsm", ".xls", ".gz", ".bz2", ".xz"}
)
_DECOMPRESSORS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh91AY": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
# zipfile raises RuntimeError for a password and NotImplementedError, a subclass, for an unknown method.
_DAMAGE = (EOFError, OSError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


@dataclass(frozen=True)
class Source:
    """A file, or a member of the zip archive at `path`."""

    path: Path
    member: str | None = None

    def __str__(self) -> str:
        return f"{self.path}/{self.member}" if self.member else str(self.path)

    @property
    def stem(self) -> str:
        """The name in lower case, without any suffix."""
        return PurePosixPath(self.member or self.path.name).name.partition(".")[0].lower()

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """The content, decompressed. Its first bytes decide how, since downloads are often misnamed."""
        try:
            with ExitStack() as stack:
                stream: Any = stack.enter_context(self.path.open("rb"))
                if self.member:
                    archive = stack.enter_context(zipfile.ZipFile(stream))
                    stream = stack.enter_context(archive.open(self.member))
                # A pipe cannot seek.
                head = stream.peek(8)
                for magic, decompress in _DECOMPRESSORS.items():
                    if head.startswith(magic):
                        stream = stack.enter_context(decompress(stream))
                yield stream
        except _DAMAGE as error:
            raise InputError(f"{self} cannot be read: {getattr(error, 'strerror', None) or error}") from None

    def content(self, size: int = -1) -> bytes:
        with self.open() as stream:
            return stream.read(size)

    def neighbour(self, stem: str) -> "Source | None":
        """The file with this stem in the same folder."""
        if self.member:
            folder = PurePosixPath(self.member).parent
            others = [s for s in _unpack(self.path) if PurePosixPath(s.member or "").parent == folder]
        else:
            others = [Source(path) for path in sorted(self.path.parent.iterdir()) if _holds_data(path.name)]
        return next((other for other in others if other.stem == stem), None)


def find_sources(path: Path) -> list[Source]:
    if path.is_dir():
        files = (file for file in sorted(path.rglob("*")) if file.is_file())
        wanted = (file for file in files if _holds_data(file.relative_to(path).as_posix(), ".zip"))
        sources = [source for file in wanted for source in _unpack(file)]
    elif path.is_file():
        sources = _unpack(path)
    elif path.exists():
        raise InputError(f"{path} is a pipe or a device; save it as a file first")
    else:
        raise InputError(f"{path}: there is no such file or folder")
    if not sources:
        raise InputError(f"{path} holds no CSV, JSON, Parquet, Excel, GeoJSON or GraphML file")
    return sources


def _holds_data(name: str, *more_suffixes: str) -> bool:
    """Leaves out hidden files, Excel's lock files and the copies that macOS adds to archives."""
    path = PurePosixPath(name.lower())
    hidden = any(part.startswith((".", "~$", "__macosx")) for part in path.parts)
    return not hidden and (path.suffix in _DATA_SUFFIXES or path.suffix in more_suffixes)


def _unpack(file: Path) -> list[Source]:
    with file.open("rb") as stream:
        if stream.read(4) not in (b"PK\x03\x04", b"PK\x05\x06"):
            return [Source(file)]
    try:
        with zipfile.ZipFile(file) as archive:
            names = sorted(archive.namelist())
    except _DAMAGE:
        raise InputError(f"{file} is a damaged or incomplete zip archive or workbook") from None
    if "[Content_Types].xml" in names:
        return [Source(file)]
    return [Source(file, name) for name in names if _holds_data(name) and not name.endswith("/")]
