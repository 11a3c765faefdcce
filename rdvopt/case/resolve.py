"""Outside files, read and written into the case, so that it stands alone."""

from pathlib import Path
from typing import Any

import numpy as np

from rdvopt.case.build import build_problem, flown_span, section
from rdvopt.case.force_model import Drag, HarmonicsSection
from rdvopt.case.model import CaseModel, CraftSection, validate
from rdvopt.case.orbit_model import CartesianOrbit, FileOrbit, TleOrbit
from rdvopt.case.states import cartesian_state, orbit_time_s
from rdvopt.earth.epoch import Epoch
from rdvopt.errors import InputError
from rdvopt.files.force_files.icgem import read_icgem
from rdvopt.files.force_files.space_weather import read_space_weather
from rdvopt.files.orbit_files.ephemeris import Ephemeris
from rdvopt.files.plain.epochs import date_of, epoch_text
from rdvopt.files.plain.quantities import split_quantity
from rdvopt.files.plain.text import one_line
from rdvopt.orbits.arrays import Array


def resolve_files(model: CaseModel, folder: Path) -> CaseModel:
    """The same case with every orbit as elements or GCRF states, and its gravity and weather inlined.

    The problem is built from what this returns, which is why a stored case gives the same problem again.
    """
    document = model.model_dump(exclude_none=True)
    coasted: dict[str, Ephemeris] = {}
    for role in model.crafts:
        with section(role):
            document[role].update(_craft_keys(model, role, folder, coasted))
    if any("covariance" in document.get(role, {}).get("orbit", {}) for role in ("chaser", "target")):
        document.setdefault("errors", {})
    model = validate(document)
    gravity, drag = model.forces.gravity, model.forces.drag
    if isinstance(gravity, HarmonicsSection) and gravity.file is not None:
        with section("forces.gravity"):
            document["forces"]["gravity"] = _gravity_keys(
                gravity, outside_path(folder, gravity.file), model.epoch.epoch
            )
    if isinstance(drag, Drag) and isinstance(drag.space_weather, str):
        first, last = flown_span(model)
        with section("forces.drag.space_weather"):
            days = _weather_keys(outside_path(folder, drag.space_weather), first, last, drag.ap)
        document["forces"]["drag"] = {"space_weather": days}
    if coasted:
        from rdvopt.case.coast import coast_note

        problem = build_problem(validate(document))
        for role, ephemeris in coasted.items():
            if note := coast_note(ephemeris, problem, role == "target"):
                document[role]["orbit"]["source"]["notes"].append(note)
    return validate(document)


def named_files(model: CaseModel, folder: Path) -> list[Path]:
    """The outside files that ``resolve_files`` reads."""
    typed = (
        *(getattr(getattr(model, role).orbit, "path", None) for role in model.crafts),
        getattr(model.forces.gravity, "file", None),
        getattr(model.forces.drag, "space_weather", None),
    )
    return [outside_path(folder, name).absolute() for name in typed if isinstance(name, str)]


def outside_path(folder: Path, typed: str) -> Path:
    """A path written on Windows works elsewhere too. One below the working folder is shown from there."""
    path = folder / (Path.home() / typed[2:] if typed.startswith("~/") else typed.replace("\\", "/"))
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


def _cartesian_keys(state: Array, epoch: Epoch, source: dict[str, Any]) -> dict[str, Any]:
    return {
        "type": "cartesian",
        "position": [f"{float(part)!r} m" for part in state[:3]],
        "velocity": [f"{float(part)!r} m/s" for part in state[3:]],
        "epoch": epoch_text(epoch),
        "source": source,
    }


def _craft_keys(model: CaseModel, role: str, folder: Path, coasted: dict[str, Ephemeris]) -> dict[str, Any]:
    """The keys of a craft that change or are added when its orbit is resolved.

    ``coasted`` is given the craft's ephemeris, if it takes only one state of that.
    """
    craft: CraftSection = getattr(model, role)
    orbit, start = craft.orbit, model.epoch.epoch
    with section("orbit"):
        wanted = start + orbit_time_s(orbit.epoch, start, model.duration_s)
        if isinstance(orbit, CartesianOrbit) and orbit.frame != "GCRF":
            typed = ", ".join(part.text for part in orbit.position + orbit.velocity)
            source: dict[str, Any] = {"description": f"given in {orbit.frame} as {one_line(typed, 1000)}"}
            keys = _cartesian_keys(cartesian_state(orbit, wanted), wanted, source)
            return {"orbit": keys | ({"covariance": orbit.covariance} if orbit.covariance else {})}
        if not isinstance(orbit, TleOrbit | FileOrbit):
            return {}
        from rdvopt.case.outside_orbit import Flight, read_inline_tle, read_orbit_file
        from rdvopt.case.table import table_text

        flight = Flight(start, model.duration_s, model.watched_s, wanted, role == "target")
        if isinstance(orbit, TleOrbit):
            reading = read_inline_tle(orbit, flight)
        else:
            reading = read_orbit_file(orbit, outside_path(folder, orbit.path), flight)
    taken = _defaults_taken(craft, reading.craft)
    listing = ", ".join(f"{key} {value}" for key, value in taken.items())
    notes = reading.notes + ([f"Taken from its file: {listing}."] if taken else [])
    lines = list(getattr(reading.entry, "lines", ())) or None
    source = {"description": reading.description, "lines": lines, "notes": notes}
    keys = _cartesian_keys(reading.state, reading.epoch, source)
    if reading.covariance is not None:
        keys["covariance"] = reading.covariance[np.tril_indices(6)].tolist()
    if reading.table:
        keys = {
            "type": "table",
            "start": epoch_text(start),
            "states": table_text(reading.table),
            "source": source,
        }
    elif isinstance(reading.entry, Ephemeris):
        coasted[role] = reading.entry
    return {
        "orbit": keys,
        "name": craft.name or reading.entry.name,
        "object_id": craft.object_id or reading.entry.object_id or reading.entry.number,
        **taken,
    }


def _defaults_taken(craft: CraftSection, offered: dict[str, str]) -> dict[str, str]:
    """What a file says of a craft and the case does not.

    Files write a zero for a force that they leave out, so one is not taken where the case gives an area.
    """
    given = craft.model_fields_set
    taken = {key: value for key, value in offered.items() if key not in given}
    zeros = {key for key, value in taken.items() if split_quantity(value)[0] == 0.0}
    dropped = zeros & {"mass"}
    for area, coefficient in (("drag_area", "cd"), ("srp_area", "cr")):
        if given & {"area_to_mass", "area", area}:
            dropped |= {area} | (zeros & {coefficient})
    return {key: value for key, value in taken.items() if key not in dropped}


def _gravity_keys(gravity: HarmonicsSection, path: Path, epoch: Epoch) -> dict[str, Any]:
    try:
        field, notes = read_icgem(path, gravity.degree, gravity.order, epoch)
    except InputError as error:
        raise InputError(str(error), error.key or "file") from None
    cosine, sine = (
        [row[: n + 1].tolist() for n, row in enumerate(table)] for table in (field.cosine, field.sine)
    )
    constants = {"name": field.name, "mu_m3_s2": float(field.mu_m3_s2), "radius_m": field.radius_m}
    inlined = {**constants, "cosine": cosine, "sine": sine, "notes": notes}
    return {"degree": gravity.degree, "order": gravity.order, "field": inlined}


def _weather_keys(path: Path, first: Epoch, last: Epoch, missing_ap: float | None) -> dict[str, Any]:
    weather, notes = read_space_weather(path, first.utc_mjd, last.utc_mjd, missing_ap)
    return {
        "first_day": date_of(weather.first_mjd).isoformat(),
        "f107": weather.f107.tolist(),
        "f107_mean": weather.f107_mean.tolist(),
        "ap": weather.ap.tolist(),
        "source": one_line(path.name) or None,
        "notes": notes,
    }
