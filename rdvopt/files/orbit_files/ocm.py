"""CCSDS orbit comprehensive messages: CCSDS 502.0-B-3, section 6. One with a single state serves as an OPM does."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rdvopt.earth.epoch import TIME_SCALES, Epoch
from rdvopt.errors import InputError
from rdvopt.files.orbit_files.covariance import StatedCovariance, from_triangle, stated_or_fault
from rdvopt.files.orbit_files.cutting import gcrf_states
from rdvopt.files.orbit_files.element_set import catalogue_number
from rdvopt.files.orbit_files.ephemeris import Ephemeris
from rdvopt.files.orbit_files.message import Message, number_in
from rdvopt.files.orbit_files.opm import Manoeuvre, Opm
from rdvopt.files.orbit_files.plausible import check_orbit
from rdvopt.files.orbit_files.table import EDGE_S, FileSegment, Rows
from rdvopt.files.plain.epochs import looks_like_epoch, parse_epoch
from rdvopt.files.plain.text import blaming, shown

# What the standard takes for a keyword that is left out.
_DEFAULTS = {
    "TIME_SYSTEM": "UTC",
    "CENTER_NAME": "EARTH",
    "TRAJ_REF_FRAME": "ICRF3",
    "TRAJ_TYPE": "CARTPV",
    "COV_REF_FRAME": "TNW_INERTIAL",
    "COV_TYPE": "CARTPV",
    "COV_ORDERING": "LTM",
    "MAN_REF_FRAME": "TNW_INERTIAL",
}
_SIZES = {"CARTP": 3, "CARTPV": 6, "CARTPVA": 9}
_LONGEST_S = 1e10


def read_ocm(message: Message) -> Ephemeris | Opm:
    blocks: dict[str, list[Message]] = {"TRAJ": [], "PHYS": [], "COV": [], "MAN": []}
    message = replace(message, fields=_DEFAULTS | message.fields)
    for block in message.blocks:
        blocks.setdefault(block.kind, []).append(block.under(message))
    if not blocks["TRAJ"]:
        raise message.error("TRAJ_START", "missing; the OCM gives no trajectory")
    readable = [block for block in blocks["TRAJ"] if block.text("TRAJ_TYPE").upper() in _SIZES]
    tables = _first_of_each_time([table for block in readable or blocks["TRAJ"] for table in _tables(block)])
    catalogued = (message.name("OBJECT_DESIGNATOR") or "").rpartition(" ")[2]
    names = (
        catalogue_number(catalogued),
        message.name("OBJECT_NAME"),
        message.name("INTERNATIONAL_DESIGNATOR"),
    )
    craft = blocks["PHYS"][0].craft_keys() if blocks["PHYS"] else {}
    covariances = stated_or_fault(lambda: [each for block in blocks["COV"] for each in _covariances(block)])
    burns = [each for block in blocks["MAN"] for each in _manoeuvres(block)]
    if len(tables) == 1 and (table := tables[0]).stated.shape == (6, 1):
        with blaming(message.label, readable[0].rows[0][0]):
            check_orbit(state := gcrf_states(table)[:, 0])
        listed = tuple(burn for burn, _ in burns)
        return Opm(
            *names, table.origin, state, table.frame, table.axes_epoch, craft, listed, covariances, "OCM"
        )
    passed_over = len(blocks["TRAJ"]) - len(readable)
    assumed = (f"passed over {passed_over} of its trajectories, which are not Cartesian",) * bool(passed_over)
    spent = tuple(
        (burn.ignition + burn.duration_s, -kg)
        for burn, kg in burns
        if kg and burn.ignition - message.epoch("EPOCH_TZERO") > -EDGE_S
    )
    return Ephemeris(*names, tuple(tables), "an OCM", None, craft, assumed, covariances, spent)


def _time(block: Message, tag: str) -> Epoch:
    """A time tag is an epoch, or the seconds from ``EPOCH_TZERO``."""
    if looks_like_epoch(tag):
        return parse_epoch(tag, block.fields["TIME_SYSTEM"].upper())
    if abs(t_s := number_in(tag, "")) > _LONGEST_S:
        raise InputError(f"{shown(tag)} seconds from EPOCH_TZERO is out of range")
    return block.epoch("EPOCH_TZERO") + t_s


def _tables(block: Message) -> list[FileSegment]:
    block.require("TIME_SYSTEM", *TIME_SCALES)
    size, rows = _SIZES[block.require("TRAJ_TYPE", *_SIZES)], Rows()
    frame = block.frame("TRAJ_REF_FRAME", "TRAJ_FRAME_EPOCH")
    units = block.fields.get("TRAJ_UNITS", "").strip("[] ").lower().replace(" ", "").split(",")
    if any(units) and units[:6] != ["km", "km", "km", "km/s", "km/s", "km/s"][:size]:
        raise block.error("TRAJ_UNITS", "the units must be km and km/s, as the standard has them")
    if not block.rows:
        raise block.error("TRAJ_START", "the trajectory has no states")
    if not looks_like_epoch(block.rows[0][1][0]):
        block.epoch("EPOCH_TZERO")
    for line, (tag, *words) in block.rows:
        with blaming(block.label, line):
            if len(words) != size:
                raise InputError(f"{shown(' '.join([tag, *words]))} is not a time and {size} numbers")
            rows.add(tag, _time(block, tag), [1e3 * number_in(word, "") for word in words[:6]])
    return block.useable(rows.tables(*frame))


def _first_of_each_time(tables: list[FileSegment]) -> list[FileSegment]:
    """Where trajectories overlap, the standard takes the uppermost."""
    kept: list[FileSegment] = []
    for table in tables:
        start, stop = table.start, table.stop
        for upper in sorted(kept, key=lambda each: each.start):
            if upper.start - start < EDGE_S and upper.stop - start > EDGE_S:
                start = upper.stop
            elif upper.start > start and stop - upper.start > EDGE_S:
                stop = upper.start
        if stop - start > EDGE_S or not kept:
            kept.append(replace(table, start=start, stop=stop))
    return kept


def _covariances(block: Message) -> Iterator[StatedCovariance]:
    size = _SIZES[block.require("COV_TYPE", "CARTPV", "CARTPVA")]
    order = block.require("COV_ORDERING", "LTM", "UTM", "FULL", "LTMWCC", "UTMWCC")
    held = block.epoch("COV_FRAME_EPOCH") if block.fields.get("COV_FRAME_EPOCH") else None
    for line, (tag, *words) in block.rows:
        with blaming(block.label, line):
            values = [number_in(word, "") for word in words]
            if order not in ("LTM", "UTM"):  # the other triangle repeats this one, or holds correlations
                if len(values) != size**2:
                    raise InputError(f"it has {len(values)} numbers, where a whole matrix has {size**2}")
                indices = (np.triu_indices if order == "UTMWCC" else np.tril_indices)(size)
                values = np.reshape(values, (size, size))[indices].tolist()
            matrix = from_triangle(values, size, order.startswith("U"))
            yield StatedCovariance(_time(block, tag), matrix, block.text("COV_REF_FRAME"), held)


def _manoeuvres(block: Message) -> Iterator[tuple[Manoeuvre, float]]:
    """Each with its change of mass. One that is given only as a thrust has a Δv of zero."""
    names = block.text("MAN_COMPOSITION").upper().replace(" ", "").split(",")
    for line, words in block.rows:
        with blaming(block.label, line):
            if len(words) != len(names):
                raise InputError(f"the line has {len(words)} values, and MAN_COMPOSITION names {len(names)}")
            given = dict(zip(names, words, strict=True))
            duration_s, mass_kg, *vector = (
                number_in(given.get(name, "0"), "")
                for name in ("MAN_DURA", "DELTA_MASS", "DV_X", "DV_Y", "DV_Z")
            )
            frame, vector_mps = block.text("MAN_REF_FRAME").upper(), tuple(1e3 * part for part in vector)
            yield Manoeuvre(_time(block, words[0]), duration_s, frame, vector_mps), mass_kg
