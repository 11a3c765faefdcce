"""``matrix.csv``, a block at a time. ``csv_text`` would take several times as long over millions of rows."""

import csv
import io
from collections.abc import Iterable, Iterator

import numpy as np

from rdvopt.files.orbit_files.catalogue import identity
from rdvopt.files.plain.csv_writer import cell_text
from rdvopt.orbits.arrays import Array
from rdvopt.studies.matrix.blocks import Block, distinct
from rdvopt.studies.matrix.pairs import Pairs


def matrix_lines(pairs: Pairs, blocks: Iterable[tuple[Block, Array]], timed: bool) -> Iterator[str]:
    """``timed`` adds the column ``duration_s``."""
    names = np.array([f"{_cell(identity(entry))}," for entry in pairs.snapshot.entries], dtype=object)
    yield "from,to,dv_mps,duration_s\n" if timed else "from,to,dv_mps\n"
    for block, costs_mps in blocks:
        end = f",{cell_text(block.sheet.terms.duration_s)}\n" if timed else "\n"
        known = np.isfinite(costs_mps)
        cells = np.tile(names[pairs.targets], (len(costs_mps), 1))
        cells[known] += np.array(list(map(repr, costs_mps[known].tolist())), dtype=object)
        starts = names[pairs.origins[block.rows]]
        for start, row, wanted in zip(starts, cells, distinct(pairs, block), strict=True):
            if wanted.any():
                yield start + (end + start).join(row[wanted]) + end


def _cell(text: str) -> str:
    buffer = io.StringIO()
    csv.writer(buffer).writerow([cell_text(text)])
    return buffer.getvalue().removesuffix("\r\n")
