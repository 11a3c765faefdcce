"""Finished blocks: files in a folder, from which a later run resumes, or arrays in memory."""

import io
import zipfile
import zlib
from pathlib import Path

import numpy as np

from rdvopt.errors import InputError
from rdvopt.files.plain.atomic import replace_files
from rdvopt.orbits.arrays import Array


class Store:
    """The blocks of other matrices stay: a look at one row must not cost the hours spent on the whole."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        self._held: dict[str, Array] = {}

    def put(self, name: str, costs_mps: Array) -> None:
        if self._folder is None:
            self._held[name] = costs_mps
            return
        archive = io.BytesIO()
        np.savez_compressed(archive, dv_mps=costs_mps)
        # The name is a digest of the block's inputs, so no file of a user's has it.
        replace_files({self._folder / f"{name}.npz": archive.getvalue()})

    def get(self, name: str) -> Array:
        if self._folder is None:
            return self._held[name]
        path = self._folder / f"{name}.npz"
        try:
            with path.open("rb") as file:
                return np.load(file)["dv_mps"]
        except (OSError, EOFError, LookupError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error):
            raise InputError(f"{path} is gone or damaged; run the matrix again") from None

    def has(self, name: str) -> bool:
        """A file is read to be sure of it: the archive's checksum shows any damage."""
        try:
            self.get(name)
        except (KeyError, InputError):
            return False
        return True
