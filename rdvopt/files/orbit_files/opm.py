"""Orbit parameter messages: one state, with the craft's parameters and its planned manoeuvres."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rdvopt.earth.epoch import Epoch
from rdvopt.errors import InputError
from rdvopt.files.orbit_files.covariance import StatedCovariance, of_message, stated_or_fault
from rdvopt.files.orbit_files.element_set import catalogue_number
from rdvopt.files.orbit_files.frames import to_gcrf
from rdvopt.files.orbit_files.message import STATE_UNITS, Message
from rdvopt.files.orbit_files.plausible import check_orbit
from rdvopt.files.plain.epochs import epoch_text
from rdvopt.orbits.arrays import Array

_MOST_LISTED = 10


class Manoeuvre(NamedTuple):
    ignition: Epoch
    duration_s: float
    frame: str
    vector_mps: tuple[float, ...]

    @property
    def dv_mps(self) -> float:
        return math.hypot(*self.vector_mps)


@dataclass(frozen=True, eq=False)
class Opm:
    """``state`` is in GCRF; ``frame`` and ``axes_epoch`` are the file's. ``craft`` holds case keys."""

    number: str | None
    name: str | None
    object_id: str | None
    epoch: Epoch
    state: Array
    frame: str
    axes_epoch: Epoch | None
    craft: dict[str, str]
    manoeuvres: tuple[Manoeuvre, ...]
    #: Or why the file's are not used.
    covariances: tuple[StatedCovariance, ...] | str = ()
    kind: str = "OPM"

    def manoeuvres_within(self, first: Epoch, last: Epoch) -> list[Manoeuvre]:
        return [
            each
            for each in self.manoeuvres
            if each.ignition <= last and first - each.ignition <= each.duration_s
        ]


def read_opm(message: Message) -> Opm:
    """The state vector is what counts. The optional Keplerian elements repeat it, and are not read."""
    frame, axes_epoch = message.frame()
    epoch = message.epoch("EPOCH")
    stated = np.array([1e3 * message.number(key, unit) for key, unit in STATE_UNITS.items()])
    with np.errstate(all="ignore"):
        state = to_gcrf(stated, frame, epoch, axes_epoch=axes_epoch)
    try:
        check_orbit(state)
    except InputError as error:
        raise message.error("X", error) from None
    object_id = message.name("OBJECT_ID")
    return Opm(
        catalogue_number(object_id or ""),
        message.name("OBJECT_NAME"),
        object_id,
        epoch,
        state,
        frame,
        axes_epoch,
        message.craft_keys(),
        tuple(_manoeuvre(replace(message, fields=message.fields | fields)) for fields in message.manoeuvres),
        stated_or_fault(lambda: [of_message(message)] if message.fields.get("CX_X") else []),
    )


def _manoeuvre(message: Message) -> Manoeuvre:
    vector_mps = tuple(1e3 * message.number(f"MAN_DV_{axis}", "km/s") for axis in (1, 2, 3))
    ignition, duration_s = message.epoch("MAN_EPOCH_IGNITION"), message.number("MAN_DURATION", "s")
    return Manoeuvre(ignition, duration_s, message.fields.get("MAN_REF_FRAME", "").upper(), vector_mps)


def manoeuvre_list(manoeuvres: list[Manoeuvre]) -> str:
    items = [
        f"{f'{each.dv_mps:.3f} m/s' if each.dv_mps else 'one'} at {epoch_text(each.ignition, 3)}"
        for each in manoeuvres[:_MOST_LISTED]
    ]
    count = f"{len(manoeuvres)} manoeuvre{'s' if len(manoeuvres) > 1 else ''}"
    return f"{count} ({', '.join(items)}{', ...' if len(manoeuvres) > _MOST_LISTED else ''})"
