"""The ``errors`` section of a case: what ``disperse`` draws its samples from."""

from typing import Annotated, Any

from pydantic import Field

from rdvopt.case import values
from rdvopt.case.values import Instant, Kind, Measure, Section
from rdvopt.earth.epoch import Epoch
from rdvopt.planning.problem import Errors


def _zero(unit: str, description: str) -> Any:
    return Field(f"0 {unit}", description=description)


def _by_axis(unit: str, most: str) -> Kind:
    """One for all of R, T and N, or a list of three."""
    one = values.quantity(unit, f"0 {unit}", most)
    three = values.listed(one, 3, f"[1 {unit}, 5 {unit}, 1 {unit}] for R, T and N")
    return Kind(
        lambda value: (three if isinstance(value, list) else one).read(value),
        {"anyOf": [one.schema, three.schema]},
    )


_AXES = "One for each axis, or a list for R, T and N."


class InitialErrorsSection(Section):
    """The error of the chaser's state at the epoch, in place of any covariance in its orbit file."""

    position: Annotated[Any, _by_axis("m", "100 km")] = _zero("m", _AXES)
    velocity: Annotated[Any, _by_axis("m/s", "100 m/s")] = _zero("m/s", _AXES)


class BurnErrorsSection(Section):
    """The error of each burn, in Gates's model."""

    size: Annotated[Measure, values.percentage(20.0)] = _zero("%", "Along the burn, as a part of its Δv.")
    pointing: Annotated[Measure, values.quantity("rad", "0 deg", "10 deg")] = _zero(
        "deg", "On each axis across the burn."
    )
    fixed: Annotated[Measure, values.quantity("m/s", "0 m/s", "10 m/s")] = _zero(
        "m/s", "On each axis, whatever the burn's size."
    )
    bias: Annotated[Measure, values.percentage(20.0)] = _zero(
        "%", "One factor on the thrust, for the whole flight."
    )
    missed: Annotated[Measure, values.percentage(100.0)] = _zero("%", "Each burn's chance of not firing.")


class NavigationErrorsSection(Section):
    """The error of the chaser's state relative to the target, as measured for a correction."""

    position: Annotated[Any, _by_axis("m", "10 km")] = _zero("m", _AXES)
    velocity: Annotated[Any, _by_axis("m/s", "10 m/s")] = _zero("m/s", _AXES)
    per_range: Annotated[Measure, values.percentage(20.0)] = _zero(
        "%", "Added to position, as a part of the range."
    )


class DensityErrorsSection(Section):
    """Factors on the density of the air, the same for both craft."""

    bias: Annotated[Measure, values.percentage(100.0)] = _zero("%", "One factor for the whole flight.")
    daily: Annotated[Measure, values.percentage(100.0)] = _zero("%", "A further factor for each UTC day.")


_NONE: Any = {}


class ErrorsSection(Section):
    """One sigma of each error, for `rdvopt disperse`. A member left out is zero."""

    initial: InitialErrorsSection | None = Field(
        None, description="Such as {position: [100 m, 1 km, 100 m]}. By default the orbit file's covariance."
    )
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


def _sigmas(section: InitialErrorsSection | NavigationErrorsSection) -> tuple[float, ...]:
    parts = (each if isinstance(each, list) else [each] * 3 for each in (section.position, section.velocity))
    return tuple(sigma.si for part in parts for sigma in part)


def build_errors(section: ErrorsSection, epoch: Epoch) -> Errors:
    burn, times = section.burn, section.corrections
    times_s = (each.epoch - epoch if isinstance(each, Instant) else each.si for each in times or ())
    return Errors(
        size=burn.size.si,
        pointing_rad=burn.pointing.si,
        fixed_mps=burn.fixed.si,
        bias=burn.bias.si,
        missed=burn.missed.si,
        initial=_sigmas(section.initial) if section.initial else None,
        navigation=_sigmas(section.navigation),
        per_range=section.navigation.per_range.si,
        density_bias=section.density.bias.si,
        density_daily=section.density.daily.si,
        corrections_s=None if times is None else tuple(times_s),
    )
