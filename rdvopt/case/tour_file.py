"""A tour file, checked; and the case that each of its legs stands for."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from rdvopt.case.load import Case, case_from_mapping, read_source
from rdvopt.case.model import MAX_DAYS
from rdvopt.case.resolve import outside_path
from rdvopt.case.source import Source
from rdvopt.case.tour_model import TourModel, validate_tour
from rdvopt.case.tour_rules import Rules
from rdvopt.case.values import Measure
from rdvopt.earth.epoch import DAY_S, Epoch
from rdvopt.errors import InputError
from rdvopt.files.orbit_files.catalogue import Catalogue, read_catalogue
from rdvopt.files.orbit_files.choice import described, identity, object_key
from rdvopt.files.orbit_files.ephemeris import Ephemeris
from rdvopt.files.orbit_files.formats import parse_entries
from rdvopt.files.plain.epochs import epoch_text

_OF_EACH_LEG = ("forces", "plan", "limits", "hold_point")


def _si(measure: Measure | None) -> float | None:
    return None if measure is None else measure.si


@dataclass(frozen=True, eq=False)
class TourFile:
    """``inputs`` are the tour file and its orbit file."""

    name: str
    model: TourModel
    catalogue: Catalogue
    inputs: tuple[Path, ...]
    source: Source

    @property
    def epoch(self) -> Epoch:
        return self.model.epoch.epoch

    @property
    def document(self) -> dict[str, Any]:
        """The file's own keys, with the overrides and the defaults."""
        return {"name": self.name, **self.model.model_dump(exclude_none=True)}

    def error(self, key: str, problem: str) -> InputError:
        return self.source.locate(InputError(problem, key))

    def rules(self, visits: int) -> Rules:
        chaser, tour = self.model.chaser, self.model.tour
        return Rules(
            duration_s=self.model.duration.si,
            visits=visits,
            stay_s=tour.stay.si,
            max_leg_s=_si(tour.max_leg) or MAX_DAYS * DAY_S,
            chasers=min(tour.chasers, visits),
            between_s=_si(tour.between_chasers),
            parked=chaser.orbit is not None,
            minimize=tour.minimize,
            dry_kg=_si(chaser.dry_mass),
            isp_s=_si(chaser.isp),
            drop_kg=_si(tour.drop_mass) or 0.0,
            max_propellant_kg=_si(tour.max_propellant),
        )

    def orbit_in_file(self, entry: Ephemeris) -> dict[str, Any]:
        """The ``orbit`` of a leg's target, by which it is followed, or else coasts with a word on the file's burns."""
        targets = self.model.targets
        keys = {"follow": True} if targets.follow else {"epoch": "arrival"}
        for wanted in (identity(entry), entry.name):
            with suppress(InputError):
                if object_key(self.catalogue.find(wanted)) == object_key(entry):
                    return {"type": "file", "path": targets.path, "object": wanted, **keys}
        raise self.error("targets.path", f"{described(entry)} cannot be told from the file's other objects")

    def leg_case(
        self,
        name: str,
        times_s: tuple[float, float],
        orbit: Mapping[str, Any] | None,
        target: Mapping[str, Any],
        mass_kg: float | None,
    ) -> Case:
        """From this ``orbit``, or with None from the chaser's own. ``target`` has a craft's keys but for its area."""
        data, (depart_s, arrive_s) = self.source.data, times_s
        chaser = {**(data.get("chaser") or {}), "dry_mass": None}
        chaser |= {"isp": None} if mass_kg is None else {"mass": f"{mass_kg!r} kg"}
        surface = {key: data["targets"].get(key) for key in ("area_to_mass", "cd", "cr")}
        document = {
            "name": name,
            "epoch": epoch_text(self.epoch + depart_s),
            "duration": f"{arrive_s - depart_s!r} s",
            "chaser": chaser if orbit is None else {**chaser, "orbit": orbit},
            "target": {**target, **surface},
            **{key: data.get(key) for key in _OF_EACH_LEG},
        }
        try:
            return case_from_mapping(document, self.source.folder)
        except InputError as error:
            key = error.key or "tour"
            problem = str(error).removeprefix(f"{key}: ").replace(", or mass and area", "")
            raise self.error(re.sub(r"^target\.(orbit\.)?", "targets.", key), problem) from None


def load_tour(
    given: str | PathLike[str] | Mapping[str, Any], overrides: Mapping[str, Any] | None
) -> TourFile:
    """From a file, or from a mapping with its keys, whose paths start at the working folder."""
    source = read_source(given, "tour").with_overrides(overrides)
    try:
        model = validate_tour(source.data)
        catalogue, paths = _catalogue(model, source.folder)
    except InputError as error:
        raise source.locate(error) from None
    own = [Path(source.label).absolute()] if source.label else []
    name = model.name or source.stem or "tour"
    return TourFile(name, model, catalogue, (*own, *paths), source)


def _catalogue(model: TourModel, folder: Path) -> tuple[Catalogue, list[Path]]:
    targets = model.targets
    try:
        if targets.path is None:
            entries = parse_entries("\n".join(targets.lines or ()) + "\n", "the list")
            return Catalogue("targets.lines", tuple(entries), (), ()), []
        path = outside_path(folder, targets.path)
        return read_catalogue(path), [path.absolute()]
    except InputError as error:
        raise InputError(str(error), "targets.lines" if targets.path is None else "targets.path") from None
