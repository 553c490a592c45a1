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
from rsstats._storage.datasets import check_version

_HEADER = "header.json"
_MOST_BYTES = 8 * 2**30


def write_archive(
    path: StrPath, kind: str, version: int, header: Mapping[str, Any], arrays: Mapping[str, Array]
) -> None:
    named = {"format": f"rsstats.{kind}", "format_version": version, "arrays": list(arrays)}
    with atomic_path(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_HEADER), json.dumps({**named, **header}, indent=1))
        for name, array in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)


def read_archive(
    path: StrPath, kind: str, newest: int, *, arrays: bool = True
) -> tuple[dict[str, Any], dict[str, Array]]:
    with open(path, "rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                if sum(member.file_size for member in archive.infolist()) > _MOST_BYTES:
                    raise StorageError(f"{path} unpacks to more than the limit of 8 GB")
                if (broken := archive.testzip()) is not None:
                    raise StorageError(f"{path} is damaged: the checksum of {broken} is wrong")
                header = json.loads(archive.read(_HEADER))
                if header["format"] != f"rsstats.{kind}":
                    raise StorageError(f"{path} holds a {header['format']}, not a {kind}")
                check_version(path, header["format_version"], newest)
                return header, {
                    name: np.lib.format.read_array(archive.open(f"{name}.npy"), allow_pickle=False)
                    for name in (header["arrays"] if arrays else ())
                }
        except StorageError:
            raise
        except (
            zipfile.BadZipFile, zlib.error, EOFError, KeyError, MemoryError, OSError,
            RuntimeError, TypeError, ValueError,
        ) as error:  # fmt: skip
            raise StorageError(f"{path} is damaged, or is not a saved {kind}: {error}") from error
