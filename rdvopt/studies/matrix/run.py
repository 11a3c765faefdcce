"""``matrix``: blocks are worked out and stored, and the tables are then made from the store."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from rdvopt.case.objects import plain_data
from rdvopt.errors import InputError, NoPlanError
from rdvopt.files.orbit_files.catalogue import described, identity
from rdvopt.files.plain.atomic import Changes, Content
from rdvopt.files.plain.marks import table_headed
from rdvopt.files.plain.output import FileSet
from rdvopt.orbits.arrays import Array
from rdvopt.planning.four_burn.estimator.solve import MOST_ECCENTRICITY
from rdvopt.planning.plan import Progress, silent
from rdvopt.studies.axis import read_values
from rdvopt.studies.folder import clear_partials, holding
from rdvopt.studies.matrix.blocks import Block, Sheet, block_costs, blocks_of, distinct, sheet_of
from rdvopt.studies.matrix.cheapest import CHEAPEST_FILE, Leg, Publish, cheapest_legs, find_cheapest
from rdvopt.studies.matrix.pairs import Choice, Pairs, read_pairs
from rdvopt.studies.matrix.store import Store
from rdvopt.studies.matrix.table import matrix_lines
from rdvopt.studies.tally import Tally
from rdvopt.studies.workers.choice import Workers, open_workers
from rdvopt.studies.workers.task import Failure, Task

MATRIX_FILE, BLOCKS_FOLDER = "matrix.csv", "blocks"
_FOLDER = FileSet(
    {
        MATRIX_FILE: table_headed("from,to,dv_mps(,duration_s)?"),
        CHEAPEST_FILE: table_headed(
            "from,to,dv_mps,duration_s,from_name,to_name(,converged,.*,(folder|min_altitude_m))?"
        ),
    }
)
_MOST_DURATIONS = 1000
_MOST_NAMED = 3


@dataclass(frozen=True, eq=False)
class Matrix:
    """Estimates between objects, which are named by catalogue number.

    ``pairs`` counts each pair at each duration, ``in_range`` those with a cost, and ``resumed`` those that an
    earlier run had worked out. ``skipped`` says, for each object that was left out, why.
    """

    origins: tuple[str, ...] = field(repr=False)
    targets: tuple[str, ...] = field(repr=False)
    durations_s: tuple[float, ...]
    pairs: int
    in_range: int
    resumed: int
    cheapest: tuple[Leg, ...] = field(repr=False)
    skipped: dict[str, str] = field(repr=False)
    notes: tuple[str, ...] = field(repr=False)
    _blocks: Callable[[], Iterable[tuple[Block, Array]]] = field(repr=False)

    @cached_property
    def dv_mps(self) -> Array:
        """Shape (durations, origins, targets). NaN out of range, and from an object to itself."""
        rows = np.concatenate([costs_mps for _, costs_mps in self._blocks()])
        return rows.reshape(len(self.durations_s), len(self.origins), len(self.targets))


def matrix(
    catalogue: str | PathLike[str],
    epoch: Any,
    duration: Any,
    out: str | PathLike[str] | None = None,
    *,
    origins: Choice = None,
    targets: Choice = None,
    top: int = 10,
    fly: bool = False,
    overrides: Mapping[str, Any] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Matrix:
    """The four-burn estimate from each object of a catalogue to each other, or of those chosen.

    ``duration`` is one, a list, or the text ``FROM:TO:STEP``. The ``top`` cheapest pairs are listed and, with
    ``fly``, planned by ``iterate``. With ``out``, the tables are written there, and a later call resumes.
    """
    if not isinstance(top, Integral) or top < int(fly):
        raise InputError(f"top is {top!r}; give how many of the cheapest pairs to {'fly' if fly else 'list'}")
    folder = None if out is None else Path(out)
    if folder is not None:
        _FOLDER.check(folder, [Path(catalogue)])
    progress("Reading the catalogue", 0.0)
    pairs = read_pairs(Path(catalogue), epoch, origins, targets, overrides or {})
    sheets = _sheets(pairs, duration)
    blocks = [block for sheet in sheets for block in blocks_of(pairs, sheet)]
    store = Store(None if folder is None else folder / BLOCKS_FOLDER)
    stored = partial(_stored, store, blocks)
    with open_workers(jobs, scheduler, progress) as workers, holding(folder):
        missing = [key for key, block in enumerate(blocks) if not store.has(block.name)]
        if folder is not None and missing:
            clear_partials(folder / BLOCKS_FOLDER)
        total = pairs.count * len(sheets)
        resumed = total - sum(int(distinct(pairs, blocks[key]).sum()) for key in missing)
        _work_out(pairs, blocks, missing, workers, store, Tally(progress, "pairs", total, resumed))
        best, in_range = find_cheapest(pairs, stored(), top)
        publish = _publisher(folder, lambda: matrix_lines(pairs, stored(progress), timed=len(sheets) > 1))
        legs = cheapest_legs(pairs, best, workers if fly else None, folder, publish, progress)
    notes = pairs.stale_note(), _unfit_note(pairs, sheets[0]), _thrust_note(pairs, sheets[0])
    return Matrix(
        origins=tuple(map(identity, pairs.entries(pairs.origins))),
        targets=tuple(map(identity, pairs.entries(pairs.targets))),
        durations_s=tuple(sheet.terms.duration_s for sheet in sheets),
        pairs=total,
        in_range=in_range,
        resumed=resumed,
        cheapest=tuple(legs),
        skipped={described(entry): reason for entry, reason in pairs.snapshot.rejected},
        notes=tuple(filter(None, (*pairs.notes, *notes))),
        _blocks=stored,
    )


def _publisher(folder: Path | None, lines: Callable[[], Iterator[str]]) -> Publish:
    """The table of the cheapest is written the first time with the matrix, so that the two are of one run."""
    is_written = False

    def publish(cheapest: str, along: Changes | None) -> None:
        nonlocal is_written
        if folder is None or (along is None and not is_written and _FOLDER.is_in(folder)):
            return
        contents: dict[str, Content] = {} if is_written else {MATRIX_FILE: lines()}
        _FOLDER.write(folder, {**contents, CHEAPEST_FILE: cheapest}, keep=[MATRIX_FILE], along=along)
        is_written = True

    return publish


def _sheets(pairs: Pairs, duration: Any) -> list[Sheet]:
    """A sheet for each duration, once."""
    given = plain_data(duration)
    texts = [
        str(value)
        for text in map(str, given if isinstance(given, list) else [given])
        for value in (read_values("duration", text) if ":" in text or "," in text else [text])
    ]
    if not 1 <= len(texts) <= _MOST_DURATIONS:
        raise InputError(f"duration: there are {len(texts):,}; give from 1 to {_MOST_DURATIONS:,}")
    sheets: dict[float, Sheet] = {}
    for text in texts:
        sheet = sheet_of(pairs, text)
        sheets.setdefault(sheet.terms.duration_s, sheet)
    return list(sheets.values())


def _work_out(
    pairs: Pairs, blocks: list[Block], missing: list[int], workers: Workers, store: Store, tally: Tally
) -> None:
    def task(key: int) -> Task:
        _, sheet, rows = block = blocks[key]
        arguments = sheet.chasers.pick(rows), sheet.aims, distinct(pairs, block), sheet.terms
        return Task(key, block_costs, arguments)

    failures = []
    for key, outcome in workers.run(map(task, missing)):
        if isinstance(outcome, Failure):
            failures.append(outcome.reason)
        else:
            store.put(blocks[key].name, outcome)
        tally.add(int(distinct(pairs, blocks[key]).sum()))
    if failures:
        raise NoPlanError(
            f"{len(failures)} of the matrix's {len(blocks)} blocks failed, the first because {failures[0]}. "
            "The others are kept for the next run"
        )


def _stored(store: Store, blocks: list[Block], progress: Progress = silent) -> Iterator[tuple[Block, Array]]:
    for done, block in enumerate(blocks):
        progress(f"Writing {MATRIX_FILE}", done / len(blocks))
        yield block, store.get(block.name)


def _thrust_note(pairs: Pairs, sheet: Sheet) -> str | None:
    if pairs.case(pairs.origins[0], pairs.targets[0], sheet.duration).problem.engine is None:
        return None
    return "The matrix's costs are impulsive: chaser.thrust acts only on the pairs that are flown."


def _unfit_note(pairs: Pairs, sheet: Sheet) -> str | None:
    if not len(sheet.unfit):
        return None
    names = ", ".join(map(described, pairs.entries(sheet.unfit[:_MOST_NAMED])))
    more = f" and {len(sheet.unfit) - _MOST_NAMED:,} more" if len(sheet.unfit) > _MOST_NAMED else ""
    limits = f"an eccentricity over {MOST_ECCENTRICITY} or a perigee under limits.min_altitude"
    return f"Out of the method's range in every pair, with {limits}: {names}{more}."
