"""A file of arrays with a JSON header: a zip of .npy files, with no pickle and with checksums."""

import json
import zipfile
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from rsstats._core.arrays import Array
from rsstats._core.errors import StorageError
from rsstats._storage.atomic import StrPath, atomic_path
from rsstats._storage.formats import Archive, Format

_HEADER = "header.json"
_MOST_BYTES = 8 * 2**30


def write_archive(
    path: StrPath, kind: Format[Archive], header: Mapping[str, Any], arrays: Mapping[str, Array]
) -> None:
    named = {
        "format": f"rsstats.{kind.name}",
        "format_version": kind.version,
        "arrays": list(arrays),
    }
    rest = {key: value for key, value in header.items() if key not in named}
    with atomic_path(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_HEADER), json.dumps(named | rest, indent=1))
        for name, array in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)


def read_archive(path: StrPath, kind: Format[Archive], *, arrays: bool = True) -> Archive:
    """The file as the newest version of its format has it. Without `arrays`, only the header."""
    with open(path, "rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                if sum(member.file_size for member in archive.infolist()) > _MOST_BYTES:
                    raise StorageError(f"{path} unpacks to more than the limit of 8 GB")
                if (broken := archive.testzip()) is not None:
                    raise StorageError(f"{path} is damaged: the checksum of {broken} is wrong")
                header = json.loads(archive.read(_HEADER))
                if header["format"] != f"rsstats.{kind.name}":
                    raise StorageError(f"{path} holds a {header['format']}, not a {kind.name}")
                kind.check_version(path, version := header["format_version"])
                stored = {
                    name: np.lib.format.read_array(archive.open(f"{name}.npy"), allow_pickle=False)
                    for name in (header["arrays"] if arrays or version < kind.version else ())
                }
                header, stored = kind.migrated(Archive(header, stored), version)
                return Archive(kind.with_defaults(header), stored)
        except StorageError:
            raise
        except (
            zipfile.BadZipFile, zlib.error, EOFError, KeyError, MemoryError, OSError,
            RuntimeError, TypeError, ValueError,
        ) as error:  # fmt: skip
            raise StorageError(
                f"{path} is damaged, or is not a saved {kind.name}: {error}"
            ) from error
