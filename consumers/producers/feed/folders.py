"""Where snapshots wait to be published: among the downloads, or in a folder that someone else fills."""

import hashlib
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from itertools import chain
from pathlib import Path

from monitor.atomic import write_atomically
from monitor.errors import InputError
from monitor.tabular.containers.sources import Source, data_files, find_sources

# The size and time of change of each watched file that has been published, by its path.
Versions = Mapping[str, tuple[int, int]]

_SETTLED_SECONDS = 1
_UNREADABLE_KEPT = 3
_GZIP_HEADER_BYTES = 10


class Downloads:
    """Each is deleted once it is published. The last few that could not be read are kept, to be looked at."""

    def __init__(self, folder: Path, most_bytes: int) -> None:
        self._folder, self.most_bytes = folder, most_bytes
        self._last_digest = b""
        self.unreadable = 0
        folder.mkdir(parents=True, exist_ok=True)
        for draft in folder.glob(".*.tmp"):
            draft.unlink()

    def save(self, chunks: Iterable[bytes], is_new: Callable[[Path, bytes], bool] | None = None) -> bool:
        """False if there is nothing new. `is_new` is given the reply's file and digest; without it, a reply
        is new if it differs from the last."""
        remaining = iter(chunks)
        if (first := next(remaining, None)) is None:
            return False
        draft = self._folder / ".reply.tmp"
        write_atomically(draft, chain([first], remaining))
        try:
            digest = _digest_of(draft)
            if not (is_new(draft, digest) if is_new else digest != self._last_digest):
                draft.unlink()
                return False
            # Numbered in order even if the clock is set back.
            number = max([time.time_ns(), *(int(file.stem) + 1 for file in self._files()[-1:])])
            draft.rename(self._folder / f"{number:020}.snapshot")
        except OSError as error:
            raise InputError(f"cannot write in {self._folder}: {error.strerror}") from None
        self._last_digest = digest
        return True

    def size(self) -> int:
        total = 0
        for file in self._files():
            with suppress(FileNotFoundError):
                total += file.stat().st_size
        return total

    def waiting(self, _: Versions) -> list[Path]:
        return self._files()

    def check(self, file: Path) -> None:
        """A small reply can unpack to any size. The file goes first, as a tar archive is unpacked whole."""
        self._check_size([Source(file)])
        self._check_size(source for source in find_sources(file) if source.member)

    def versions_after(self, files: list[Path], before: Versions) -> Versions:
        return {}

    def finish(self, file: Path, readable: bool) -> None:
        if readable:
            file.unlink()
            return
        self.unreadable += 1
        file.rename(file.with_suffix(".unreadable"))
        for old in sorted(self._folder.glob("*.unreadable"))[:-_UNREADABLE_KEPT]:
            old.unlink()

    def _files(self) -> list[Path]:
        return sorted(self._folder.glob("[0-9]*.snapshot"))

    def _check_size(self, sources: Iterable[Source]) -> None:
        size = 0
        for source in sources:
            with source.open() as stream:
                while block := stream.read(1024 * 1024):
                    if (size := size + len(block)) > self.most_bytes:
                        raise InputError(f"{source.path} unpacks to more than --max-reply-mb")


def _digest_of(path: Path) -> bytes:
    """Without the time in a gzip header, which a server that compresses each reply sets anew."""
    with path.open("rb") as file:
        file.seek(_GZIP_HEADER_BYTES if file.read(2) == b"\x1f\x8b" else 0)
        return hashlib.file_digest(file, "sha256").digest()


class WatchedFolder:
    """Its files are taken in the order of their names, again when they change, and never touched."""

    def __init__(self, path: Path, seconds: float) -> None:
        self._path, self._seconds = path.resolve(), seconds
        self._seen: Versions = {}
        self._next_look = 0.0

    def waiting(self, published: Versions) -> list[Path]:
        if time.monotonic() < self._next_look:
            return []
        self._next_look = time.monotonic() + self._seconds
        before, self._seen = self._seen, self._look()
        found = []
        for name, version in self._seen.items():
            if published.get(name) == version:
                continue
            # One that is still being written holds back those after it, to keep their order.
            if before.get(name) != version and time.time() - version[1] / 1e9 < _SETTLED_SECONDS:
                break
            found.append(Path(name))
        return found

    def check(self, file: Path) -> None:
        """These are the user's own files, of any size."""

    def versions_after(self, files: list[Path], before: Versions) -> Versions:
        kept = {name: version for name, version in before.items() if name in self._seen}
        return kept | {str(file): self._seen[str(file)] for file in files}

    def finish(self, file: Path, readable: bool) -> None:
        """The checkpoint says that it is done."""

    def _look(self) -> Versions:
        versions = {}
        for file in data_files(self._path) if self._path.is_dir() else [self._path]:
            with suppress(FileNotFoundError):
                status = file.stat()
                versions[str(file)] = status.st_size, status.st_mtime_ns
        return versions
