"""``impulses.csv``: the burns of a plan, written at full precision and read back to be flown.

The file says most things twice, for the reader's convenience. A hand edit of one copy must never be passed
over in silence, so reading checks the copies against each other.
"""

from dataclasses import replace
from pathlib import Path

from rdvopt.errors import InputError
from rdvopt.files.plain.csv_writer import csv_text
from rdvopt.files.plain.table import left_out_notes, parse_table
from rdvopt.files.plain.text import MEGABYTE, blaming, one_line, read_text
from rdvopt.planning.problem import Problem
from rdvopt.results.burn_columns import (
    COLUMNS,
    GCRF_COLUMNS,
    RTN_COLUMNS,
    check_columns,
    meaning_of,
    qualifiers,
    time_column,
    title_meaning,
)
from rdvopt.results.burn_list import ImpulseList
from rdvopt.results.burn_row import read_burn
from rdvopt.results.document import Document

MAX_BURNS = 10_000

_COLUMNS = ("burn", "t_s", "epoch", "dv_mps", *RTN_COLUMNS, *GCRF_COLUMNS)
_FINITE_COLUMNS = ("start_s", "duration_s", "ignition", "steering")


def impulses_csv(document: Document) -> str:
    """Each row carries the plan's status, since the file is often passed on alone."""
    finite = _FINITE_COLUMNS if any("duration_s" in burn for burn in document["impulses"]) else ()
    masses = () if document["propellant_kg"] is None else ("propellant_kg", "mass_after_kg")
    phase = ("phase",) * ("phases" in document)
    rows = (
        [
            number,
            *(burn[key] for key in ("t_s", "epoch", "dv_mps")),
            *burn["dv_rtn_mps"],
            *burn["dv_gcrf_mps"],
            *(burn.get(key) for key in (*finite, *masses, *phase)),
            document["status"],
        ]
        for number, burn in enumerate(document["impulses"], start=1)
    )
    return csv_text([*_COLUMNS, *finite, *masses, *phase, "status"], rows)


def read_impulses(path: Path, problem: Problem) -> ImpulseList:
    """The burns of a table or of an OPM, as impulses or, if the case has an engine, as finite burns."""
    from rdvopt.files.orbit_files.formats import is_ccsds
    from rdvopt.results.burn_opm import read_manoeuvres

    if is_ccsds(text := read_text(path, 20 * MEGABYTE)):
        return read_manoeuvres(text, path, problem)
    table = parse_table(text, str(path), COLUMNS)
    with blaming(path, None):
        check_columns(table.columns)
        kinds, unknown = qualifiers(table)
        if len(table.rows) > MAX_BURNS:
            raise InputError(f"there are {len(table.rows)} burns, and the limit is {MAX_BURNS}")
    times = {name: column for name in table.columns if (column := time_column(name))}
    titled, listed, switched_off = title_meaning(table), [], []
    for line, cells in table.rows:
        with blaming(path, line):
            if not (meaning := meaning_of(cells, kinds)).flown:
                switched_off.append(line)
                continue
            listed.append(read_burn(f"{path}, line {line}", cells, times, meaning, titled, problem))
    notes = [*table.notes, *left_out_notes(path, switched_off, "switched off")]
    if unknown:
        notes.append(f"In {one_line(path.name)}, these columns are not used: {one_line(', '.join(unknown))}.")
    if any(burn.duration_s for burn in listed) and times.keys() <= {"t_s", "time_s", "epoch"}:
        notes.append(
            "The listed times are the middles of the burns. For ignitions, head them start_s or ignition."
        )
    fitted = ImpulseList.fitted(listed, problem)
    return replace(fitted, remarks=(*notes, *fitted.remarks))
