"""A case that names no outside file, as a ``Problem``."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from rdvopt.case.craft import craft_surface
from rdvopt.case.equator import equator_note, raan_note
from rdvopt.case.errors_model import build_errors
from rdvopt.case.fixed_burns import with_fixed_burns
from rdvopt.case.force_model import Drag, HarmonicsSection, InlineField, InlineWeather
from rdvopt.case.limits import build_engine, build_hold_point, build_limits
from rdvopt.case.model import CaseModel, CraftSection
from rdvopt.case.orbit_model import CartesianOrbit, ElementsOrbit, RelativeOrbit, TableOrbit
from rdvopt.case.states import (
    cartesian_covariance,
    cartesian_state,
    check_goal,
    elements_state,
    nominal_state,
    orbit_time_s,
)
from rdvopt.case.tree import under
from rdvopt.case.words_model import NominalOrbit
from rdvopt.earth.epoch import Epoch, beyond_tables_note
from rdvopt.earth.tables import load_leap_seconds
from rdvopt.errors import InputError, NoPlanError
from rdvopt.files.force_files.space_weather import BURST_F107
from rdvopt.files.orbit_files.plausible import check_orbit
from rdvopt.files.plain.epochs import date_of
from rdvopt.forces.field import GravityField, egm2008
from rdvopt.forces.settings import SOUND_F107, Forces, SpaceWeather
from rdvopt.orbits.body import J2_EARTH, POINT_MASS_EARTH, Body
from rdvopt.planning.problem import Craft, Problem, Settings


@contextmanager
def section(key: str) -> Iterator[None]:
    """Errors raised inside have their keys counted from ``key``."""
    try:
        yield
    except InputError as error:
        raise under(key, error) from None


def flown_span(model: CaseModel) -> tuple[Epoch, Epoch]:
    """The first and the last instant at which either craft flies, coasts from its own epoch included."""
    times_s = [0.0, model.duration_s]
    for role in model.crafts:
        with section(f"{role}.orbit"):
            times_s.append(
                orbit_time_s(getattr(model, role).orbit.epoch, model.epoch.epoch, model.duration_s)
            )
    return model.epoch.epoch + min(times_s), model.epoch.epoch + max(times_s)


def build_problem(model: CaseModel) -> Problem:
    span = flown_span(model)
    with section("forces.gravity"):
        gravity = _gravity(model.forces.gravity)
    with section("forces.drag"):
        weather = _weather(model.forces.drag, *span) if model.forces.drag else None
    bodies, is_meeus = model.forces.third_bodies, model.forces.moon_series == "meeus"
    forces = Forces(
        gravity, "sun" in bodies, "moon" in bodies, weather, model.forces.srp, meeus_moon=is_meeus
    )
    chaser, target = (
        _craft("chaser", model, forces),
        _craft("target", model, forces) if model.target else None,
    )
    plan = model.plan
    settings = Settings(
        pair_gap_revs=plan.pair_gap_revs,
        tolerance_m=plan.tolerance.si,
        max_iterations=plan.max_iterations,
        corrections=plan.corrections,
        eccentricity_gain=plan.eccentricity_gain,
        accuracy_m=plan.accuracy.si,
        minimize=plan.minimize or "dv",
    )
    limits, hold_point, engine = (
        build_limits(model),
        build_hold_point(model.hold_point),
        build_engine(model.chaser),
    )
    problem = Problem(
        model.epoch.epoch, model.duration_s, chaser, target, forces, settings, limits, hold_point, engine
    )
    if model.errors:
        problem = replace(problem, errors=build_errors(model.errors, problem.epoch))
    if len(model.durations_s) == 2:
        problem = replace(problem, shortest_s=model.durations_s[0])
    if model.fixed_burns:
        problem = with_fixed_burns(model, problem)
    if model.goal:
        with section("goal"):
            check_goal(model.goal.words, chaser.state, forces.bearings(problem.epoch, problem.duration_s))
        return replace(problem, goal=model.goal.words)
    return (
        _beside_target(problem, orbit) if isinstance(orbit := model.chaser.orbit, RelativeOrbit) else problem
    )


def _beside_target(problem: Problem, orbit: RelativeOrbit) -> Problem:
    """The problem, with its chaser's state."""
    from rdvopt.planning.flown.hold import hold_state
    from rdvopt.planning.flown.scene import Scene

    scene = Scene(problem)
    try:
        state = hold_state(build_hold_point(orbit), scene.target_initial, 0.0, scene.forces_on(scene.target))
        check_orbit(state)
    except (InputError, NoPlanError) as error:
        raise InputError(str(error), "chaser.orbit") from None
    return replace(problem, chaser=replace(problem.chaser, state=state))


def _craft(role: str, model: CaseModel, forces: Forces) -> Craft:
    craft: CraftSection = getattr(model, role)
    with section(f"{role}.orbit"):
        t_s = orbit_time_s(craft.orbit.epoch, model.epoch.epoch, model.duration_s)
        table = covariance = None
        if isinstance(craft.orbit, TableOrbit):
            from rdvopt.case.table import table_of

            table = table_of(craft.orbit, model)
            state = table.states(np.array([t_s]))[:, 0]
        elif isinstance(craft.orbit, ElementsOrbit):
            state = elements_state(craft.orbit, model.epoch.epoch + t_s, forces)
        elif isinstance(craft.orbit, NominalOrbit):
            state = nominal_state(craft.orbit, model.epoch.epoch + t_s, forces)
        elif isinstance(craft.orbit, RelativeOrbit):
            state = np.full(6, np.nan)  # until the target is known
        elif isinstance(craft.orbit, CartesianOrbit):
            state = cartesian_state(craft.orbit, model.epoch.epoch + t_s)
            covariance = cartesian_covariance(craft.orbit)
        else:
            raise TypeError("outside files must be resolved before a problem is built")
    with section(role):
        return Craft(
            state, t_s, craft_surface(craft, model.forces, is_flown=table is None), table, covariance
        )


def _gravity(gravity: HarmonicsSection | str) -> Body | GravityField:
    if isinstance(gravity, str):
        return J2_EARTH if gravity == "j2" else POINT_MASS_EARTH
    if gravity.field is None:
        return egm2008().truncated(gravity.degree, gravity.order)
    return _inline_field(gravity.field, gravity.degree, gravity.order)


def _inline_field(field: InlineField, degree: int, order: int) -> GravityField:
    tables = np.zeros((2, degree + 1, order + 1))
    for table, rows in zip(tables, (field.cosine, field.sine), strict=True):
        for n in range(degree + 1):
            width = min(n, order) + 1
            if n >= len(rows) or len(rows[n]) < width:
                raise InputError(f"the field held in the case stops short of degree {n}, order {width - 1}")
            table[n, :width] = rows[n][:width]
    return GravityField(field.name, field.mu_m3_s2, field.radius_m, *tables)


def _weather(drag: Drag, first: Epoch, last: Epoch) -> SpaceWeather:
    if drag.f107 is not None and drag.ap is not None:
        return SpaceWeather.constant(drag.f107, drag.ap)
    days = drag.space_weather
    if not isinstance(days, InlineWeather):
        raise TypeError("outside files must be resolved before a problem is built")
    first_mjd = days.first_day.epoch.utc_mjd
    last_mjd = first_mjd + len(days.ap) - 1
    if first.utc_mjd < first_mjd or last.utc_mjd > last_mjd:
        raise InputError(
            f"the days held in the case cover {date_of(first_mjd)} to {date_of(last_mjd)}, but the flight "
            f"needs {date_of(first.utc_mjd)} to {date_of(last.utc_mjd)}; name a space weather file",
            "space_weather",
        )
    return SpaceWeather(first_mjd, np.array(days.f107), np.array(days.f107_mean), np.array(days.ap))


def lasting(notes: Iterable[str]) -> list[str]:
    """Those that whoever goes on from a stored result must see again: warnings, and a covariance left unused."""
    return [note for note in notes if "Warning" in note or "which is not used" in note]


def case_notes(model: CaseModel, problem: Problem) -> tuple[str, ...]:
    """What the user should know of how the case was read."""
    notes: list[str] = []
    sources = [getattr(getattr(model, role).orbit, "source", None) for role in model.crafts]
    for role, source in zip(model.crafts, sources, strict=True):
        notes += [f"{role.capitalize()}: {note}" for note in (source.notes if source else [])]
        orbit, craft = getattr(model, role).orbit, getattr(problem, role)
        if isinstance(orbit, ElementsOrbit) and (
            note := equator_note(orbit, problem.epoch + craft.t_s, problem.forces)
        ):
            notes.append(f"{role.capitalize()}: {note}")
        if isinstance(orbit, NominalOrbit) and (note := raan_note(orbit.words, problem)):
            notes.append(f"{role.capitalize()}: {note}")
    if note := raan_note(problem.goal or {}, problem):
        notes.append(f"Goal: {note}")
    for inlined in (
        getattr(model.forces.gravity, "field", None),
        getattr(model.forces.drag, "space_weather", None),
    ):
        notes += inlined.notes if inlined else []
    if (weather := problem.forces.weather) and weather.f107_mean.max() > BURST_F107:
        notes.append(
            f"Warning: the F10.7 of forces.drag is above {BURST_F107:g}, where NRLMSISE-00's density no longer rises "
            f"with it. Above {SOUND_F107:g} it is erratic, and in places there is none."
        )
    for start_s, end_s in problem.limits.no_burn_s:
        if end_s <= 0.0 or start_s >= problem.duration_s:
            notes.append("A window of limits.no_burn lies wholly outside the flight, and has no effect.")
    first, last = flown_span(model)
    turns_with_earth = isinstance(problem.forces.gravity, GravityField) or problem.forces.weather is not None
    from_itrf = any(source and "ITRF" in source.description for source in sources)
    matters = turns_with_earth or from_itrf or last.utc_mjd > load_leap_seconds()
    if matters and (note := beyond_tables_note(first, last)):
        notes.append(note)
    return tuple(dict.fromkeys(notes))
