"""From a tour file to all that the search needs: the usable objects, the rules and the terms of a leg."""

import hashlib
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rdvopt._version import __version__
from rdvopt.case import Case
from rdvopt.case.follow import FOLLOWABLE, followed
from rdvopt.case.tour_file import TourFile
from rdvopt.case.tour_model import MOST_CANDIDATES, MOST_VISITS
from rdvopt.case.tour_rules import Rules
from rdvopt.case.values import Instant
from rdvopt.earth.epoch import DAY_S
from rdvopt.errors import InputError
from rdvopt.files.orbit_files.catalogue import Entry, described, has_age, identity
from rdvopt.files.orbit_files.choice import object_key
from rdvopt.files.orbit_files.element_set import STALE_DAYS
from rdvopt.files.orbit_files.ephemeris import Ephemeris
from rdvopt.files.orbit_files.opm import Opm
from rdvopt.files.plain.text import one_line
from rdvopt.planning.four_burn.estimator.solve import MOST_ECCENTRICITY, within_range
from rdvopt.studies.tour.objects import PARKED, Objects
from rdvopt.studies.tour.terms import Terms, terms_of
from rdvopt.studies.tour.zonals import zonals_of

# Objects are checked at these parts of the duration. Decay shows at the end, and an ephemeris fails at either.
_CHECKED_AT = (0.0, 0.5, 1.0)
# Stands in for the orbits of a leg while the rest of its keys are checked.
_ANY_ORBIT = {
    "type": "mean",
    "a": "7000 km",
    "e": 0,
    "i": "50 deg",
    "raan": "0 deg",
    "argp": "0 deg",
    "mean_anomaly": "0 deg",
}
_FROM_THE_OBJECT = (
    "Each leg ends at the hold point, and the next starts from the object itself. The moves in between are not "
    "planned, and limits.keep_out holds only about a leg's target."
)


@dataclass(frozen=True, eq=False)
class Setting:
    """``skipped`` says, for each object that is left out, why. ``parked`` is a leg from the chaser's own orbit."""

    file: TourFile
    objects: Objects
    rules: Rules
    terms: Terms
    parked: Case | None
    skipped: dict[str, str]
    notes: tuple[str, ...]
    inputs: tuple[Path, ...]

    def digest(self) -> str:
        """Changes with anything that the search depends on."""
        digest = hashlib.sha256(
            repr((__version__, self.rules, self.terms, self.objects.epoch, self.objects.zonals)).encode()
        )
        digest.update(
            repr(
                [(key, [each.epoch for each in some]) for key, some in self.objects.entries.items()]
            ).encode()
        )
        digest.update(self.objects.equator.tobytes())
        for part in _CHECKED_AT:
            digest.update(
                self.objects.states(list(self.objects.entries), part * self.rules.duration_s).tobytes()
            )
        return digest.hexdigest()


def setting_of(file: TourFile) -> Setting:
    entries, skipped = _candidates(file)
    duration_s, visits = file.model.duration.si, file.model.tour.visits
    first, last = (
        _sample_leg(file, 0.0, DAY_S),
        _sample_leg(file, 0.5 * duration_s, min(DAY_S, 0.5 * duration_s)),
    )
    _sample_leg(file, max(duration_s - DAY_S, 0.0), min(DAY_S, duration_s))  # the space weather must last
    windows = (file.model.limits.no_burn if file.model.limits else None) or []
    terms = terms_of(first.problem, [any(isinstance(end, Instant) for end in ends) for ends in windows])
    equator = last.problem.forces.equator(last.problem.epoch)
    label = one_line(Path(file.catalogue.label).name)
    objects = Objects(entries, label, file.epoch, equator, terms.body, zonals_of(last.problem.forces.gravity))
    unusable = _unusable(file, objects, terms)
    skipped |= {described(entries[key][-1]): reason for key, reason in unusable.items()}
    objects = objects.only(key for key in entries if key not in unusable)
    parked = None
    if file.model.chaser.orbit is not None:
        parked = file.leg_case("leg", (0.0, DAY_S), None, {"orbit": _ANY_ORBIT}, _typical_mass_kg(file))
        craft = parked.problem.chaser
        entry = Opm(None, "chaser", None, file.epoch + craft.t_s, craft.state, "GCRF", None, {}, ())
        objects = replace(objects, entries={**objects.entries, PARKED: (entry,)})
    notes = (
        *file.source.notes,
        *file.catalogue.notes,
        *(parked or first).notes,
        *_stale_notes(objects, duration_s),
        *([_FROM_THE_OBJECT] if file.model.hold_point else []),
    )
    notes = tuple(note for note in notes if "limits.no_burn" not in note)  # a window need not meet every leg
    rules = file.rules(visits or len(objects.candidates))
    return Setting(
        file, objects, rules, terms, parked, skipped, notes, (*file.inputs, *(parked or first).inputs)
    )


def _typical_mass_kg(file: TourFile) -> float | None:
    """The dry mass, half of what is dropped, and a tenth more for propellant: for the search's view of the engine."""
    rules = file.rules(file.model.tour.visits or 1)
    return rules.dry_kg and 1.1 * (rules.dry_kg + 0.5 * rules.drop_kg * rules.visits / rules.chasers)


def _sample_leg(file: TourFile, depart_s: float, span_s: float) -> Case:
    """Loading it checks the keys that every leg shares, before any search."""
    times_s = depart_s, depart_s + span_s
    return file.leg_case("leg", times_s, _ANY_ORBIT, {"orbit": _ANY_ORBIT}, _typical_mass_kg(file))


def _candidates(file: TourFile) -> tuple[dict[str, tuple[Entry, ...]], dict[str, str]]:
    """The entries of each candidate, and those that cannot be read, with why."""
    catalogue, wanted, visits = file.catalogue, file.model.targets.objects, file.model.tour.visits
    groups: dict[tuple[str | None, ...], list[Entry]] = defaultdict(list)
    for entry in catalogue.entries:
        groups[object_key(entry)].append(entry)
    damaged = {entry.number or described(entry): entry for entry in catalogue.damaged}
    chosen, lost = list(groups), list(damaged.values())
    if wanted is not None:
        chosen, lost = [], []
        for place, text in enumerate(wanted):
            try:
                chosen.append(object_key(catalogue.find(text, file.epoch)))
            except InputError as error:
                if not (found := [entry for entry in catalogue.damaged if entry.problem == str(error)]):
                    raise file.error(f"targets.objects.{place}", str(error)) from None
                lost += found
    skipped = {described(entry): entry.brief for entry in lost}
    entries: dict[str, tuple[Entry, ...]] = {}
    for group in (groups[key] for key in dict.fromkeys(chosen)):
        if identity(group[0]) in entries:
            skipped[described(group[0])] = f"its number is also that of {entries[identity(group[0])][0].name}"
        elif (group[0].number or described(group[0])) not in damaged:
            entries[identity(group[0])] = tuple(group)
    count, key = len(entries) + len(skipped), "targets.path" if wanted is None else "targets.objects"
    if count > MOST_CANDIDATES:
        limit = f"the limit is {MOST_CANDIDATES:,}; choose some with targets.objects"
        raise file.error(key, f"there are {count:,} candidates, and {limit}")
    if visits is None and count > MOST_VISITS:
        limit = f"a tour makes at most {MOST_VISITS} visits; say how many, or choose targets.objects"
        raise file.error("tour.visits", f"missing; there are {count:,} candidates, and {limit}")
    if visits is not None and visits > count:
        raise file.error("tour.visits", f"{visits} is more than the number of candidates, {count}")
    return entries, skipped


def _unusable(file: TourFile, objects: Objects, terms: Terms) -> dict[str, str]:
    reasons: dict[str, str] = {}
    entries = tuple(entry for some in objects.entries.values() for entry in some)
    catalogue = replace(file.catalogue, entries=entries, damaged=())
    limits = f"an eccentricity over {MOST_ECCENTRICITY}", "a perigee under limits.min_altitude"
    for part in _CHECKED_AT:
        snapshot = catalogue.states_at(file.epoch + part * file.model.duration.si)
        usable = [identity(entry) for entry in snapshot.entries]
        for entry, reason in snapshot.rejected:
            reasons.setdefault(identity(entry), reason)
        means = objects.mean(snapshot.states)
        for column in np.flatnonzero(~within_range(means, means, terms.body, terms.min_altitude_m)):
            limit = limits[bool(abs(means.ecc[column]) <= MOST_ECCENTRICITY)]
            reasons.setdefault(
                usable[column], f"it has {limit} by day {part * file.model.duration.si / DAY_S:g}"
            )
    return _not_followed(file, objects) | reasons if file.model.targets.follow else reasons


def _not_followed(file: TourFile, objects: Objects) -> dict[str, str]:
    """Any object may be met at any time, so each must be known to the end of the tour and of a last free drift."""
    reasons, duration_s = {}, file.model.duration.si
    drift_s = _sample_leg(file, 0.0, DAY_S).problem.limits.free_drift_s
    for key, entries in objects.entries.items():
        entry = entries[-1]
        if not isinstance(entry, Ephemeris):
            raise file.error("targets.follow", f"{FOLLOWABLE}, and {described(entry)} has none")
        try:
            followed(entry, file.epoch, duration_s, duration_s + drift_s)
        except InputError as error:
            reasons[key] = str(error)
    return reasons


def _stale_notes(objects: Objects, duration_s: float) -> list[str]:
    ages_s = [
        min(abs(objects.epoch + t_s - entry.epoch) for entry in objects.entries[key])
        for key in objects.candidates
        if has_age(objects.entries[key][0])
        for t_s in (0.0, duration_s)
    ]
    if max(ages_s, default=0.0) <= STALE_DAYS * DAY_S:
        return []
    return [
        f"Warning: the objects' orbits are used up to {max(ages_s) / DAY_S:.0f} d from their epochs. The costs "
        "hold roughly, but the phasing will not: plan each leg again from fresh orbits before it is flown."
    ]
