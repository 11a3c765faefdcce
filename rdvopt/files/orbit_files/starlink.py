"""Starlink's ephemeris files, in the "Modified ITC" format of Space-Track's handbook for operators.

After four lines of header, each state is ``yyyyDDDhhmmss.sss`` in UTC and six numbers in km and km/s, followed by
three lines of covariance. The header's ``UVW`` is the frame of the covariance alone. That of the states, the
catalogue number and the name are in the file's name: ``MEME_57632_STARLINK-30309_...``, where MEME is EME2000.
"""

import re
from collections.abc import Iterator
from pathlib import Path

from rdvopt.earth.epoch import Epoch
from rdvopt.errors import InputError
from rdvopt.files.orbit_files.covariance import StatedCovariance, from_triangle, stated_or_fault
from rdvopt.files.orbit_files.element_set import catalogue_number
from rdvopt.files.orbit_files.ephemeris import Ephemeris
from rdvopt.files.orbit_files.frames import frame_named
from rdvopt.files.orbit_files.message import number_in
from rdvopt.files.orbit_files.table import EDGE_S, Rows, cut_off_note, ends_in_mid_line
from rdvopt.files.plain.epochs import epoch_text, parse_epoch
from rdvopt.files.plain.quantities import parse_number
from rdvopt.files.plain.text import blaming, one_line, shown

STATE_LINE = re.compile(r"^[ \t]*(\d{4})(\d{3})(\d\d)(\d\d)(\d\d(?:\.\d*)?)[ \t]", re.M)
_STOP = re.compile(r"ephemeris_stop:\s*(\d{4}-\d\d-\d\d\s+\d\d:\d\d:\d\d)", re.I)
# A name may hold underscores of its own, up to the seven digits of the day and time.
_FILE_NAME = re.compile(r"([A-Z][A-Z0-9]{2,8})_([0-9]{1,9}|[A-Z][0-9]{4})_(?:(.+?)_[0-9]{7}(?![0-9]))?", re.I)
_OWN_WORDS = {"MEME": "EME2000", "J2K": "EME2000", "ECEF": "ITRF", "ECF": "ITRF", "ECR": "ITRF"}
_FRAME_WORD = re.compile(
    rf"{'|'.join(_OWN_WORDS)}|[GI]CR[FS]\d?|ITR[FS]\d*|EME2000|J2000|TEME|[TM]O[DE]|PEF|EFG", re.I
)
_ASSUMED = (
    "its name does not begin with a frame, such as MEME_ or TEME_, so its states are taken to be in EME2000"
)


def _frame(stem: str, named: re.Match[str] | None) -> str | None:
    """From the name's first word, or from that before the catalogue number where something was put in front."""
    for word in (*re.findall("[A-Z0-9]+", stem.upper())[:1], named[1].upper() if named else ""):
        if _FRAME_WORD.fullmatch(word):
            return frame_named(_OWN_WORDS.get(word, word))
    # In a name that keeps to the handbook, an unknown word is an unknown frame.
    return frame_named(named[1]) if named and named[3] and not named.start() and named[1].isupper() else None


def read_starlink(text: str, label: str) -> Ephemeris:
    """Under a name that gives no frame, the file is taken to be in EME2000, as all of Starlink's are."""
    stem, lines = one_line(Path(label).stem), text.split("\n")
    named = _FILE_NAME.search(stem)
    with blaming(label, None):
        frame = _frame(stem, named)
        stops = [parse_epoch(stop) for stop in _STOP.findall(text[:2000])]
    states = [
        (at, found, line.split()) for at, line in enumerate(lines, 1) if (found := STATE_LINE.match(line))
    ]
    ends_on_state = not "".join(lines[states[-1][0] :]).strip()
    line_lost = (
        len(states) > 1
        and ends_on_state
        and ends_in_mid_line([row[2] for row in states], text[-1] != "\n", True)
    )
    rows = Rows()
    for line, found, words in states[: len(states) - line_lost]:
        with blaming(label, line):
            if len(words) != 7:
                raise InputError(f"{shown(' '.join(words))} is not an epoch and six numbers")
            epoch = parse_epoch("{}-{}T{}:{}:{}".format(*found.groups()))
            rows.add(words[0], epoch, [1e3 * parse_number(word) for word in words[1:]])
    cut_off = None
    if line_lost or (stops and stops[0] - rows.epochs[-1] > EDGE_S):
        stated_end = (
            f"before its ephemeris_stop, {epoch_text(stops[0], 3)}" if stops else "with no covariance"
        )
        cut_off = cut_off_note(rows.epochs[-1], stated_end, line_lost)
    number, name = (catalogue_number(named[2]), named[3] or stem) if named and frame else (None, stem)
    return Ephemeris(
        number,
        name,
        None,
        tuple(rows.tables(frame or "EME2000")),
        "a Starlink ephemeris",
        cut_off,
        assumed=() if frame else (_ASSUMED,),
        covariances=stated_or_fault(
            lambda: list(_covariances(rows.epochs, [at for at, *_ in states], lines))
        ),
    )


def _covariances(epochs: list[Epoch], numbers: list[int], lines: list[str]) -> Iterator[StatedCovariance]:
    """From the lines between one state's number and the next. The last may be cut off."""
    for epoch, first, end in zip(epochs, numbers, [*numbers[1:], len(lines) + 1], strict=False):
        words = " ".join(lines[first : end - 1]).split()
        if len(words) == 21 or (words and first != numbers[-1]):
            yield StatedCovariance(epoch, from_triangle([number_in(word, "") for word in words]), "UVW")
