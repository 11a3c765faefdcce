"""A craft's section of a case, as the planner and the reports need it."""

from dataclasses import dataclass

from rdvopt.case.force_model import ForcesSection
from rdvopt.case.model import CraftSection
from rdvopt.case.values import Measure
from rdvopt.errors import InputError
from rdvopt.forces.settings import Surface

_MOST_M2_KG = 100.0


@dataclass(frozen=True)
class CraftInfo:
    """What is known of a craft besides its orbit; None where the case and its files do not say."""

    name: str | None
    object_id: str | None
    mass_kg: float | None
    isp_s: float | None
    drag_area_m2: float | None
    srp_area_m2: float | None
    cd: float
    cr: float
    dry_mass_kg: float | None = None


def _si(measure: Measure | None) -> float | None:
    return None if measure is None else measure.si


def craft_info(craft: CraftSection) -> CraftInfo:
    mass_kg, area_m2 = _si(craft.mass), _si(craft.area)
    if craft.isp is not None and mass_kg is None:
        raise InputError("missing; isp needs the craft's mass, such as 500 kg, to give propellant", "mass")
    if craft.area_to_mass is not None and mass_kg is not None:
        area_m2 = craft.area_to_mass.si * mass_kg
    drag_m2, srp_m2 = (area_m2 if own is None else own.si for own in (craft.drag_area, craft.srp_area))
    dry_kg = _si(getattr(craft, "dry_mass", None))
    return CraftInfo(
        craft.name, craft.object_id, mass_kg, _si(craft.isp), drag_m2, srp_m2, craft.cd, craft.cr, dry_kg
    )


def craft_surface(craft: CraftSection, forces: ForcesSection, is_flown: bool = True) -> Surface:
    info = craft_info(craft)

    def area_to_mass(area_m2: float | None, force: str, needed: bool) -> float:
        if craft.area_to_mass is not None:
            return craft.area_to_mass.si
        if area_m2 is not None and info.mass_kg is not None:
            if area_m2 > _MOST_M2_KG * info.mass_kg:
                raise InputError(f"the area over this mass is more than {_MOST_M2_KG:g} m2/kg", "mass")
            return area_m2 / info.mass_kg
        if needed and is_flown:
            problem = f"missing; {force} is on, so give area_to_mass, such as 0.01 m2/kg, or mass and area"
            raise InputError(problem, "area_to_mass")
        return 0.0

    return Surface(
        craft.cd * area_to_mass(info.drag_area_m2, "drag", forces.drag is not False),
        craft.cr * area_to_mass(info.srp_area_m2, "srp", forces.srp),
    )
