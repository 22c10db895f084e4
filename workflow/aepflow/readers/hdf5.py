"""Opens HDF5 files, whose datasets can claim any size and can point to other files."""

from pathlib import Path
from typing import Any

import h5py

from aepflow.readers.damage import damaged

_BEST_COMPRESSION = 1100


def open_hdf5(path: Path) -> Any:
    """The file stays open for as long as one of its datasets is in use."""
    try:
        return h5py.File(path, "r", locking=False)
    except OSError as error:
        if error.errno:
            raise
        raise damaged(path, "the file is cut short, or is not HDF5") from None


def datasets(file: Any) -> dict[str, Any]:
    """By full name. Links are not followed."""
    found: dict[str, Any] = {}
    file.visititems(lambda name, item: found.update({name: item}))
    return {name: item for name, item in found.items() if isinstance(item, h5py.Dataset)}


def require_stored(path: Path, dataset: Any) -> None:
    if dataset.is_virtual or dataset.external:
        raise damaged(path, "its data are kept in other files")
    stored = min(dataset.id.get_storage_size(), path.stat().st_size)
    if dataset.nbytes > stored * (_BEST_COMPRESSION if dataset.compression else 1):
        raise damaged(path, "the file states more data than it holds")
