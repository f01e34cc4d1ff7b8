"""The file of typical speeds: a zip archive of `about.json` and the table's bytes, `speeds.bin`."""

import zipfile
import zlib
from pathlib import Path

import msgspec
import numpy as np

from monitor.atomic import replacing
from monitor.errors import InputError
from monitor.settings.inputs import is_time_zone
from monitor.typical.calendar import SLOTS
from monitor.typical.speeds import TypicalSpeeds

FORMAT_VERSION = 1

_ABOUT, _TABLE = "about.json", "speeds.bin"
_SEGMENTS_PER_CHUNK = 10_000


class _Versioned(msgspec.Struct):
    format: int


class _About(_Versioned):
    timezone: str
    segment_ids: list[str]


def write_typical(typical: TypicalSpeeds, path: Path) -> None:
    """The same speeds give the same bytes. A reader sees the old file or the new one, never a part."""
    about = _About(FORMAT_VERSION, typical.timezone, list(typical.segment_ids))
    with (
        replacing(path) as file,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        with archive.open(_ABOUT, "w") as member:
            member.write(msgspec.json.encode(about))
        with archive.open(_TABLE, "w", force_zip64=True) as member:
            for first in range(0, len(typical), _SEGMENTS_PER_CHUNK):
                member.write(typical.table[first : first + _SEGMENTS_PER_CHUNK].tobytes())


def read_typical(path: Path | str) -> TypicalSpeeds:
    try:
        with Path(path).open("rb") as file, zipfile.ZipFile(file) as archive:
            return _read(archive, path)
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, OSError, RuntimeError, ValueError):
        raise InputError(f"{path} is damaged, or is not a file that `spillback typical` wrote") from None


def _read(archive: zipfile.ZipFile, path: Path | str) -> TypicalSpeeds:
    text = archive.read(_ABOUT)
    if (version := msgspec.json.decode(text, type=_Versioned).format) != FORMAT_VERSION:
        raise InputError(
            f"{path} holds typical speeds in format {version}, and this release reads format {FORMAT_VERSION}"
        )
    about = msgspec.json.decode(text, type=_About)
    if not is_time_zone(about.timezone):
        raise InputError(f"{path} is for the time zone {about.timezone}, which this machine does not know")
    if archive.getinfo(_TABLE).file_size != len(about.segment_ids) * 3 * SLOTS:
        raise ValueError("the table does not fit the segments")
    if about.segment_ids != sorted(about.segment_ids):
        raise ValueError("the segments are out of order")
    table = np.empty((len(about.segment_ids), 3, SLOTS), np.uint8)
    with archive.open(_TABLE) as member:
        for first in range(0, len(table), _SEGMENTS_PER_CHUNK):
            chunk = table[first : first + _SEGMENTS_PER_CHUNK]
            chunk[:] = np.frombuffer(member.read(chunk.nbytes), np.uint8).reshape(chunk.shape)
    return TypicalSpeeds(about.segment_ids, table, about.timezone)
