"""The ``errors`` section of a case: what ``disperse`` draws its samples from."""

from typing import Annotated, Any

from pydantic import Field

from rdvopt.case import values
from rdvopt.case.values import Kind, Measure, Section
from rdvopt.errors import InputError
from rdvopt.files.plain.quantities import split_quantity
from rdvopt.files.plain.text import shown

_PERCENT_SCHEMA = {
    "type": "string",
    "pattern": r"^\s*\+?[0-9.]+([eE][-+]?[0-9]+)?\s*%\s*$",
    "examples": ["1 %"],
}


def _percentage(most: float) -> Kind:
    """The sign is required, because a bare 1 could be 1 % or all of it."""

    def read(value: Any) -> Measure:
        wanted = "give a percentage, such as '1 %'"
        try:
            number, unit = split_quantity(str(value))
        except InputError:
            raise InputError(f"{shown(value)} is not a percentage; {wanted}") from None
        if unit != "%":
            raise InputError(f"{shown(value)} {'is not a percentage' if unit else 'has no unit'}; {wanted}")
        if not 0.0 <= number <= most:
            raise InputError(f"{shown(value)} must lie between 0 % and {most:g} %")
        return Measure(value.strip(), number / 100.0)

    return Kind(read, _PERCENT_SCHEMA)


def _zero(unit: str, description: str) -> Any:
    return Field(f"0 {unit}", description=description)


_Speed = Annotated[Measure, values.quantity("m/s", "0 m/s", "10 m/s")]


class BurnErrorsSection(Section):
    """The error of each burn, in Gates's model."""

    size: Annotated[Measure, _percentage(20.0)] = _zero("%", "Along the burn, as a part of its Δv.")
    pointing: Annotated[Measure, values.quantity("rad", "0 deg", "10 deg")] = _zero(
        "deg", "On each axis across the burn."
    )
    fixed: _Speed = _zero("m/s", "On each axis, whatever the burn's size.")


class NavigationErrorsSection(Section):
    """The error of the chaser's state relative to the target, as measured for a correction."""

    position: Annotated[Measure, values.quantity("m", "0 m", "10 km")] = _zero("m", "On each axis.")
    velocity: _Speed = _zero("m/s", "On each axis.")


class DensityErrorsSection(Section):
    """Factors on the density of the air, the same for both craft."""

    bias: Annotated[Measure, _percentage(100.0)] = _zero("%", "One factor for the whole flight.")
    daily: Annotated[Measure, _percentage(100.0)] = _zero("%", "A further factor for each UTC day.")


_NONE: Any = {}


class ErrorsSection(Section):
    """One sigma of each error, for `rdvopt disperse`. A member left out is zero."""

    burn: BurnErrorsSection = Field(
        _NONE, description="Such as {size: 1 %, pointing: 0.5 deg, fixed: 2 mm/s}."
    )
    navigation: NavigationErrorsSection = Field(
        _NONE, description="Such as {position: 10 m, velocity: 1 cm/s}."
    )
    density: DensityErrorsSection = Field(_NONE, description="Such as {bias: 15 %, daily: 10 %}.")
    corrections: (
        Annotated[list[Any], values.listed(values.OFFSET_OR_INSTANT, example="[3 h, 32 h]")] | None
    ) = Field(
        None, description="When to replan, as offsets or epochs. [] flies blind. Left out, rdvopt chooses."
    )
