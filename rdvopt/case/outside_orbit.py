"""An orbit of type ``tle`` or ``file``, as a state with an account of where it came from."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from rdvopt.case.file_covariance import covariance_of
from rdvopt.case.follow import FOLLOWABLE, followed
from rdvopt.case.orbit_model import FileOrbit, TleOrbit
from rdvopt.case.states import check_coast
from rdvopt.earth.epoch import DAY_S, Epoch
from rdvopt.errors import InputError
from rdvopt.files.orbit_files.catalogue import Entry, described, read_catalogue
from rdvopt.files.orbit_files.debris import Debris, debris_states
from rdvopt.files.orbit_files.element_set import STALE_DAYS, ElementSet, age_text, sgp4_states
from rdvopt.files.orbit_files.ephemeris import Ephemeris
from rdvopt.files.orbit_files.opm import Opm, manoeuvre_list
from rdvopt.files.orbit_files.plausible import check_orbit
from rdvopt.files.orbit_files.tle import element_set
from rdvopt.files.plain.epochs import epoch_text
from rdvopt.files.plain.text import one_line
from rdvopt.orbits.arrays import Array
from rdvopt.propagation.tabulated import StateTable


@dataclass(frozen=True)
class Flight:
    """The case's times, the instant at which the orbit is wanted, and whether it is the target's."""

    start: Epoch
    duration_s: float
    #: To the end of the free drift.
    watched_s: float
    wanted: Epoch
    of_target: bool

    @property
    def arrival(self) -> Epoch:
        return self.start + self.duration_s


@dataclass(frozen=True, eq=False)
class Reading:
    """A GCRF state, and the ``table`` if it is followed. ``craft`` holds the case keys that the file offers."""

    entry: Entry
    epoch: Epoch
    state: Array
    description: str
    notes: list[str]
    craft: dict[str, str] = field(default_factory=dict)
    table: StateTable | None = None
    covariance: Array | None = None


def read_inline_tle(orbit: TleOrbit, flight: Flight) -> Reading:
    *names, first, second = orbit.lines
    try:
        elements = element_set(first, second, *names)
    except InputError as error:
        raise InputError(str(error), f"lines.{len(names) + int(error.key or 0)}") from None
    return _from_elements(elements, flight, f"{described(elements)}, a TLE", "lines")


def read_orbit_file(orbit: FileOrbit, path: Path, flight: Flight) -> Reading:
    try:
        catalogue = read_catalogue(path)
    except InputError as error:
        raise InputError(str(error), "path") from None
    try:
        entry = catalogue.find(orbit.object, near=flight.wanted)
    except InputError as error:
        raise InputError(str(error), "object") from None
    reading = _from_entry(entry, orbit, flight, f"{described(entry)} in {one_line(path.name)}")
    covariance, notes = covariance_of(entry, reading.epoch, reading.state, path.name, orbit.follow)
    reading = replace(reading, covariance=covariance, notes=[*reading.notes, *notes, *catalogue.notes])
    if catalogue.damaged:
        first = one_line(catalogue.damaged[0].brief.replace(str(path), path.name, 1), 300)
        count = f"{len(catalogue.damaged)} of the file's other entries"
        reading.notes.append(f"Passed over {count}, which cannot be read. The first: {first}.")
    return reading


def _from_entry(entry: Entry, orbit: FileOrbit, flight: Flight, origin: str) -> Reading:
    if orbit.follow:
        return _followed(entry, orbit, flight, origin)
    if isinstance(entry, ElementSet):
        kind = "a TLE" if entry.lines else "an OMM"
        return _from_elements(entry, flight, f"{origin}, {kind}", "object" if orbit.object else "path")
    if isinstance(entry, Opm):
        return _from_opm(entry, orbit, flight, origin)
    if isinstance(entry, Debris):
        return _from_debris(entry, flight, origin)
    return _from_ephemeris(entry, flight, origin, "epoch" if orbit.epoch else "path")


def _followed(entry: Entry, orbit: FileOrbit, flight: Flight, origin: str) -> Reading:
    if not isinstance(entry, Ephemeris):
        kind = f"an {entry.kind}" if isinstance(entry, Opm) else "a row of GTOC9's table"
        if isinstance(entry, ElementSet):
            kind = "a TLE" if entry.lines else "an OMM"
        raise InputError(
            f"{origin} is {kind}, and {FOLLOWABLE}; leave this key out, and the target coasts", "follow"
        )
    try:
        table, notes = followed(entry, flight.start, flight.duration_s, flight.watched_s)
    except InputError as error:
        raise InputError(f"{origin}: {error}", "follow") from None
    for segment in entry.segments:
        notes += _axes_notes(segment.frame, segment.axes_epoch, flight.start)
    frames = " and ".join(dict.fromkeys(segment.frame for segment in entry.segments))
    description = f"{origin}, {entry.kind} in {frames}"
    notes.insert(0, f"It follows {description}.")
    if orbit.epoch is not None:
        notes.append("Its orbit's 'epoch' has no effect, since the ephemeris holds all along.")
    notes = list(dict.fromkeys(notes))
    return Reading(entry, flight.start, table.given[:, 0], description, notes, entry.craft, table)


def _from_debris(debris: Debris, flight: Flight, origin: str) -> Reading:
    notes = []
    if flight.of_target and flight.wanted != flight.arrival:
        notes.append(
            "It coasts under the case's forces, and so leaves the path that GTOC9's rule gives it. To meet it "
            "on that path, give its orbit 'epoch: arrival'."
        )
    state = debris_states([debris], flight.wanted)[:, 0]
    return Reading(debris, flight.wanted, state, f"{origin}, by GTOC9's rule", notes)


def _from_elements(elements: ElementSet, flight: Flight, origin: str, key: str) -> Reading:
    description = f"{origin} of {epoch_text(elements.epoch, 3)}"
    states, faults = sgp4_states([elements], flight.wanted)
    if faults:
        raise InputError(f"{description}: at {epoch_text(flight.wanted, 3)} {faults[0]}", key)
    age_days = (flight.wanted - elements.epoch) / DAY_S
    notes = [f"{description}; its age is {abs(age_days):.2f} d, over which SGP4 carried it."]
    if age_days < 0.0:
        notes = [f"{description}; its age is {age_days:.2f} d, so SGP4 carried it back in time."]
    if abs(age_days) > STALE_DAYS:
        notes.append(
            f"Warning: the elements are stale, used {age_text(age_days)} their epoch. SGP4's error grows "
            f"by kilometres a day; use a set within {STALE_DAYS:g} d."
        )
    return Reading(elements, flight.wanted, states[:, 0], description, notes)


def _axes_notes(frame: str, axes_epoch: Epoch | None, epoch: Epoch) -> list[str]:
    if axes_epoch is None or abs(axes_epoch - epoch) < 1.0:
        return []
    return [f"The file's {frame} axes are taken at its REF_FRAME_EPOCH, {epoch_text(axes_epoch, 3)}."]


def _from_opm(opm: Opm, orbit: FileOrbit, flight: Flight, origin: str) -> Reading:
    if orbit.epoch is not None and abs(flight.wanted - opm.epoch) > 1e-3:
        raise InputError(
            f"an {opm.kind}'s state has its own epoch, {epoch_text(opm.epoch)}; leave this key out", "epoch"
        )
    check_coast(opm.epoch - flight.start, flight.start, "path")
    description = f"{origin}, an {opm.kind} in {opm.frame} of {epoch_text(opm.epoch, 3)}"
    notes = _axes_notes(opm.frame, opm.axes_epoch, opm.epoch)
    if abs(opm.epoch - flight.start) >= 1.0:
        notes.append(f"{description}; the craft coasts from there, under the case's forces.")
    flown = opm.manoeuvres_within(min(opm.epoch, flight.start), max(opm.epoch, flight.arrival))
    if flown and not orbit.ignore_manoeuvres:
        raise InputError(
            f"{description}, lists {manoeuvre_list(flown)} in the time that the craft flies, and an orbit "
            "flies none. Give a state from after them, or add 'ignore_manoeuvres: true' to coast; a chaser's can "
            "then be flown by propagate --impulses",
            "path",
        )
    if flown:
        unless = "" if flight.of_target else " unless propagate's --impulses names the file"
        notes.append(
            f"Warning: the {opm.kind} lists {manoeuvre_list(flown)}, which the craft does not fly{unless}."
        )
    if others := [each for each in opm.manoeuvres if each not in flown]:
        notes.append(
            f"The {opm.kind} lists {manoeuvre_list(others)} outside the time flown, with no effect on it."
        )
    return Reading(opm, opm.epoch, opm.state, description, notes, opm.craft)


def _from_ephemeris(ephemeris: Ephemeris, flight: Flight, origin: str, key: str) -> Reading:
    try:
        epoch, state, _, segment = sample = ephemeris.sample(flight.wanted)
        check_orbit(state)
    except InputError as error:
        raise InputError(f"{origin}: {error}", key) from None
    notes = _axes_notes(segment.frame, segment.axes_epoch, epoch)
    notes += ephemeris.accuracy_notes(sample, flight.wanted)
    if flight.of_target and flight.wanted != flight.arrival:
        advice = (
            "In its orbit, 'follow: true' keeps it on the ephemeris, and 'epoch: arrival' only ends it there."
            if ephemeris.covers(flight.arrival)
            else "The ephemeris does not cover the arrival; the orbit's 'epoch' chooses the state."
        )
        notes.append(
            f"It coasts under the case's forces from its ephemeris state of {epoch_text(epoch, 3)}, "
            f"with no later burn. {advice}"
        )
    return Reading(
        ephemeris,
        epoch,
        state,
        f"{origin}, {ephemeris.kind} in {segment.frame}",
        notes,
        ephemeris.craft_at(epoch),
    )
