"""The columns of a table of burns: those that hold its numbers, and those that say what the numbers mean."""

import re
from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

from rdvopt.earth.epoch import TIME_SCALES
from rdvopt.errors import InputError
from rdvopt.files.plain.conventions import names_frame, names_time_scale
from rdvopt.files.plain.epochs import SCALE_NAMES
from rdvopt.files.plain.header import Columns
from rdvopt.files.plain.table import CsvTable
from rdvopt.files.plain.text import shown, suggestion

RTN_COLUMNS = ("dv_r_mps", "dv_t_mps", "dv_n_mps")
GCRF_COLUMNS = ("dv_x_mps", "dv_y_mps", "dv_z_mps")
RTN_DIRECTION = ("dir_r", "dir_t", "dir_n")
GCRF_DIRECTION = ("dir_x", "dir_y", "dir_z")
#: For each frame on the velocity, the columns of a Δv and those of a direction. TNW's serve NTW, if that is named.
VELOCITY_COLUMNS = {
    frame: (tuple(f"dv_{axis}_mps" for axis in frame.lower()), tuple(f"dir_{axis}" for axis in frame.lower()))
    for frame in ("VNB", "VNC", "TNW", "NTW")
}
_VECTORS = (RTN_COLUMNS, GCRF_COLUMNS, RTN_DIRECTION, GCRF_DIRECTION, *chain(*VELOCITY_COLUMNS.values()))
_NUMBERS = ("dv_mps", "duration_s", "thrust_n", "isp_s", *(name for names in _VECTORS for name in names))

_AXES = {"radial": "r", "along": "t", "in": "t", "transverse": "t", "cross": "n", "normal": "n"}
_AXES |= {"velocity": "v", "binormal": "b", "conormal": "c"}
_AXIS_IN_WORDS = re.compile(rf"(?<=_)({'|'.join(_AXES)})(?:_?track)?(?=_|$)")
# How far into its burn each kind of time lies.
_POINTS = {
    "start": 0.0,
    "ignition": 0.0,
    "mid_burn": 0.5,
    "mid": 0.5,
    "end": 1.0,
    "cutoff": 1.0,
    "cut_off": 1.0,
}
_SECONDS = re.compile(rf"(t|time|{'|'.join(_POINTS)})(?:_time)?_s")
_EPOCHS = re.compile(
    rf"(?!time$)(?:({'|'.join(_POINTS)})(?:_|$))?(?:(?:epoch|time)(?:_|$))?({'|'.join(SCALE_NAMES).lower()})?"
)

# What a column says of the numbers, by its heading. The first that fits holds.
_MEANINGS = {
    "time scale": r"time_?(sys|scale|zone|ref|standard)|(epoch|date)_(sys|scale|zone)|^(tz|zone|utc_offset)$",
    "frame": r"frame|coord|^(axes|basis)$",
    "unit": r"units?$",
    "on": r"^(enabled?|active|used?|fly|included?|executed?)$",
    "off": r"^(skip(ped)?|disabled?|cancell?(ed)?|ignored?|excluded?)$",
    "status": r"^(status|state)$",
    "factor": r"scale|factor|efficiency|throttle|multiplier|duty|^(sign|sense|direction|gain)$",
    "craft": r"craft|vehicle|^(sat|satellite|object|role)(_name|_id)?$",
    "other": r"^(t_?0|tzero|ref(erence)?_(epoch|time)|relative_to|origin)$|^(thrust|accel\w*|force)(_|$)",
}
_MISSPELT = re.compile(r"dv|dir_|dur|length|burn_(time|length|dur)")
_PLAIN_REMARKS = re.compile(
    r"|burn|no|nr|n|id|index|unnamed_0|name|label|(note|comment|remark)s?|(propellant|mass_after)_kg"
)
_OWN_UNITS = ("m/s", "mps", "m/sec", "s", "sec", "seconds", "si")
_OTHER_UNITS = ("km/s", "kmps", "cm/s", "mm/s", "ft/s", "fps", "min", "h", "d", "days", "hours", "minutes")
_YES, _NO = ("1", "true", "yes", "y", "x", "on"), ("0", "false", "no", "n", "off")
# In capitals or after a colon, so that "body" and "local" in a sentence are only words.
_TITLE_WORD = re.compile(r"\b[A-Z][A-Z0-9]+\b|(?<=[:=])\w+|(?<=[:=] )\w+")
_DROPPED = re.compile(r"cancell?ed|skip(ped)?|disabled|aborted|deleted|superseded|off|inactive")


class TimeColumn(NamedTuple):
    """``point`` runs from 0 at ignition to 1 at cut-off. ``scale`` is the one that the heading names."""

    point: float
    in_seconds: bool
    scale: str | None


class Meaning(NamedTuple):
    """What a row's other cells say of its numbers."""

    frame: str | None = None
    scale: str | None = None
    flown: bool = True


def _key(heading: str) -> str:
    """``Δv along (m/s)`` is ``dv_t_mps``."""
    text = re.sub(r"δv|∆v|delta[-_ ]?v", "dv", heading.casefold()).replace("m/s", "mps")
    return _AXIS_IN_WORDS.sub(lambda found: _AXES[found[1]], re.sub(r"[\W_]+", "_", text).strip("_"))


def time_column(name: str) -> TimeColumn | None:
    if found := _SECONDS.fullmatch(name):
        return TimeColumn(_POINTS.get(found[1], 0.5), True, None)
    if name and (found := _EPOCHS.fullmatch(name)):
        return TimeColumn(_POINTS.get(found[1], 0.5), False, found[2] and SCALE_NAMES[found[2].upper()])
    return None


def _name_of(heading: str) -> str | None:
    key = _key(heading)
    for name in (key, key.removesuffix("_mps"), key.removesuffix("_s")):
        is_repeated_unit = name != key and name.endswith(key[len(name) :])  # as in "t_s (s)"
        if (name == key or is_repeated_unit) and (name in (*_NUMBERS, "steering") or time_column(name)):
            return name
    return None


COLUMNS = Columns(_name_of, lambda name: name in _NUMBERS or name.endswith("_s"))


def check_columns(columns: Sequence[str]) -> None:
    names = set(columns)
    for heading in columns:
        if not _name_of(heading) and _MISSPELT.match(key := _key(heading)) and not _by_heading(key):
            raise InputError(f"the column {shown(heading)} is unknown{suggestion(key, _NUMBERS)}")
    if not any(map(time_column, names)) or not any(names.issuperset(vector) for vector in _VECTORS):
        raise InputError(
            f"a list of burns needs the columns t_s, start_s or epoch, and one of: {', '.join(RTN_COLUMNS)} (RTN); "
            f"{', '.join(GCRF_COLUMNS)} (GCRF); the same with v, n, b (VNB) or with t, n, w (TNW). "
            f"This has {shown(', '.join(columns), 200)}"
        )


def _by_heading(key: str) -> str | None:
    return next((kind for kind, pattern in _MEANINGS.items() if re.search(pattern, key)), None)


def _by_cells(cells: set[str]) -> str | None:
    kinds = {
        "frame": names_frame,
        "time scale": names_time_scale,
        "unit": (*_OWN_UNITS[:3], *_OTHER_UNITS).__contains__,
    }
    return next((kind for kind, fits in kinds.items() if cells and all(map(fits, cells))), None)


def qualifiers(table: CsvTable) -> tuple[dict[str, str], list[str]]:
    """Each column that bears on the numbers, known by its cells or its heading, with its kind; and the unknown ones."""
    kinds, unknown = {}, []
    for heading in table.columns:
        if _name_of(heading):
            continue
        key, cells = _key(heading), {row.cells[heading].casefold() for row in table.rows} - {""}
        is_remark = _PLAIN_REMARKS.fullmatch(key)
        if kind := (None if is_remark else _by_cells(cells)) or _by_heading(key):
            kinds[heading] = kind
        elif not is_remark and cells:
            unknown.append(heading)
        if kind == "craft" and (len(cells) > 1 or "target" in cells):
            raise InputError(
                f"the column {shown(heading)} gives burns to another craft; keep only the chaser's rows"
            )
    return kinds, unknown


def meaning_of(cells: dict[str, str], kinds: dict[str, str]) -> Meaning:
    meaning = Meaning()
    for heading, kind in kinds.items():
        word = cells[heading].casefold()
        if kind in ("on", "off") and word in _YES + _NO + (("",) if kind == "off" else ()):
            meaning = meaning._replace(flown=meaning.flown and (word in _YES) == (kind == "on"))
        elif kind == "status" and _DROPPED.fullmatch(word):
            meaning = meaning._replace(flown=False)
        elif kind == "frame" and word and meaning.frame in (None, word.upper()):
            meaning = meaning._replace(frame=word.upper())
        elif kind == "time scale" and word.upper() in SCALE_NAMES and meaning.scale is None:
            meaning = meaning._replace(scale=SCALE_NAMES[word.upper()])
        elif not _changes_nothing(kind, word):
            raise InputError(f"{heading}: {shown(cells[heading])} cannot be used; {_advice(kind)}")
    return meaning


def _changes_nothing(kind: str, word: str) -> bool:
    if kind == "factor":
        return re.fullmatch(r"\+?(1([.,]0*)?|100 ?%)?", word) is not None
    return (
        kind in ("status", "craft") or (kind == "unit" and word in _OWN_UNITS) or (not word and kind != "on")
    )


def _advice(kind: str) -> str:
    if kind == "time scale":
        return f"give the epochs in one of {', '.join(TIME_SCALES)}"
    if kind in ("on", "off"):
        return "write yes or no"
    if kind == "unit":
        return "give times in s and Δv in m/s"
    return "put it into the times and the Δv, and delete the column"


def title_meaning(table: CsvTable) -> Meaning:
    """A frame or a time scale that a title or a comment above the header names."""
    words = {word.upper() for title in table.titles.values() for word in _TITLE_WORD.findall(title)}
    frames, scales = (sorted(filter(names, words)) for names in (names_frame, names_time_scale))
    return Meaning(" and ".join(frames) or None, " and ".join(scales) or None)
