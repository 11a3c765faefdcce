"""A case's limits, hold point and engine, checked against one another."""

import math

import numpy as np

from rdvopt.case.model import CaseModel, ChaserSection
from rdvopt.case.orbit_model import HoldPointSection
from rdvopt.case.path_model import confining, keeping_out, sizes_m
from rdvopt.case.values import Instant, Measure
from rdvopt.earth.epoch import DAY_S, Epoch
from rdvopt.errors import InputError
from rdvopt.planning.problem import DutyCycle, HoldPoint, Limits, RelativeElements, Windows
from rdvopt.propagation.burn import STANDARD_GRAVITY_MPS2, Engine


def _si(measure: Measure | None) -> float | None:
    return None if measure is None else measure.si


def _mass_and_isp(chaser: ChaserSection, key: str) -> tuple[float, float]:
    if chaser.mass is None:
        raise InputError(
            f"missing; {key} needs the chaser's mass at the start, such as 900 kg", "chaser.mass"
        )
    if chaser.isp is None:
        raise InputError(f"missing; {key} needs the engine's specific impulse, such as 290 s", "chaser.isp")
    return chaser.mass.si, chaser.isp.si


def build_engine(chaser: ChaserSection) -> Engine | None:
    if chaser.thrust is None:
        if chaser.steering is not None:
            raise InputError("only a finite burn is steered; give chaser.thrust too", "chaser.steering")
        return None
    mass_kg, isp_s = _mass_and_isp(chaser, "thrust")
    return Engine(chaser.thrust.si, isp_s, mass_kg, "GCRF" if chaser.steering == "inertial" else "RTN")


def _max_total_mps(chaser: ChaserSection) -> float | None:
    if chaser.dry_mass is None:
        return None
    mass_kg, isp_s = _mass_and_isp(chaser, "dry_mass")
    if chaser.dry_mass.si > mass_kg:
        raise InputError(f"{chaser.dry_mass.text!r} is more than the mass, {mass_kg:g} kg", "chaser.dry_mass")
    return isp_s * STANDARD_GRAVITY_MPS2 * math.log(mass_kg / chaser.dry_mass.si)


def build_hold_point(hold: HoldPointSection | None) -> HoldPoint:
    if hold is None:
        return HoldPoint()
    if hold.relative is not None:
        return HoldPoint(relative=RelativeElements(**{f"{key}_m": value.si for key, value in hold.relative}))
    return HoldPoint(hold.radial.si, hold.along_track.si, hold.normal.si)


def _dated_windows(model: CaseModel) -> Windows:
    windows = []
    for place, ends in enumerate(model.limits.no_burn or []):
        start_s, end_s = (
            end.epoch - model.epoch.epoch if isinstance(end, Instant) else end.si for end in ends
        )
        if not start_s < end_s:
            problem = f"the window from {ends[0].text!r} to {ends[1].text!r} must end after it starts"
            raise InputError(problem, f"limits.no_burn.{place}")
        windows.append((start_s, end_s))
    return tuple(windows)


def _daily_windows(model: CaseModel) -> Windows:
    epoch, windows = model.epoch.epoch, []
    for place, (start, end) in enumerate(model.limits.no_burn_daily or []):
        if start.si == end.si:
            problem = f"the window from {start.text!r} to {end.text!r} has no length"
            raise InputError(problem, f"limits.no_burn_daily.{place}")
        for day in range(epoch.utc_mjd - 1, (epoch + model.duration_s).utc_mjd + 1):
            last_day = day + (end.si < start.si) + int(end.si // DAY_S)
            start_s = Epoch.utc_midnight(day) - epoch + start.si
            end_s = Epoch.utc_midnight(last_day) - epoch + end.si % DAY_S
            if end_s > 0.0 and start_s < model.duration_s:
                windows.append((start_s, end_s))
    return tuple(sorted(windows))


def _duty(model: CaseModel) -> DutyCycle | None:
    if (duty := model.limits.duty) is None:
        return None
    if model.chaser.thrust is None:
        raise InputError("an impulse takes no time; give chaser.thrust too", "limits.duty")
    if duty.per_revolution is None and duty.per_day is None:
        raise InputError("give per_revolution, such as 25 %, or per_day, such as 6 h", "limits.duty")
    if duty.per_revolution and not duty.per_revolution.si:
        raise InputError(f"{duty.per_revolution.text!r} allows no burn at all", "limits.duty.per_revolution")
    return DutyCycle(_si(duty.per_revolution) or 1.0, _si(duty.per_day) or DAY_S)


def _check_burn_sizes(model: CaseModel) -> None:
    limits, engine = model.limits, build_engine(model.chaser)
    if limits.max_burn_time and engine is None:
        raise InputError("an impulse has no length; give chaser.thrust too", "limits.max_burn_time")
    if limits.min_burn is None:
        return
    if limits.max_burn and limits.min_burn.si >= limits.max_burn.si:
        problem = f"{limits.min_burn.text!r} must be less than max_burn, {limits.max_burn.text!r}"
        raise InputError(problem, "limits.min_burn")
    if engine and limits.max_burn_time and engine.duration_s(limits.min_burn.si) >= limits.max_burn_time.si:
        needs = f"takes this engine {engine.duration_s(limits.min_burn.si):.4g} s"
        problem = f"{limits.min_burn.text!r} {needs}, and max_burn_time is {limits.max_burn_time.text!r}"
        raise InputError(problem, "limits.min_burn")


def _check_approach(model: CaseModel) -> None:
    limits, hold = model.limits, build_hold_point(model.hold_point)
    if limits.confidence and not limits.confidence.si >= 0.8:
        raise InputError(f"{limits.confidence.text!r} must be at least 80 %", "limits.confidence")
    if limits.confidence and model.errors is None:
        raise InputError("missing; limits.confidence needs them, such as {burn: {size: 1 %}}", "errors")
    if limits.any_cutoff and not (limits.free_drift and limits.free_drift.si):
        raise InputError("missing; any_cutoff needs the time to drift for, such as 24 h", "limits.free_drift")
    if limits.keep_out is None:
        if limits.free_drift and limits.free_drift.si:
            raise InputError(
                "missing; free_drift needs the sphere's radius, such as 500 m", "limits.keep_out"
            )
        return
    if hold == HoldPoint():
        problem = (
            "the plan would end at the target's centre, inside this sphere; give a hold_point outside it"
        )
        raise InputError(problem, "limits.keep_out")
    place_m, zone = (hold.radial_m, hold.along_track_m, hold.normal_m), Limits(**keeping_out(limits.keep_out))
    if hold.relative is None and zone.squeezed_m(np.array(place_m)) <= (zone.keep_out_m or 0.0):
        size = repr(limits.keep_out.text) if isinstance(limits.keep_out, Measure) else zone.keep_out_text
        inside = f"inside limits.keep_out, {size}"
        raise InputError(f"it is {math.hypot(*place_m):g} m from the target, which is {inside}", "hold_point")


def _kept_ranges(model: CaseModel) -> tuple[tuple[str, tuple[float, float]], ...]:
    if not model.limits.keep_goal:
        return ()
    words = model.goal.words if model.goal else {}
    if not (ranges := tuple((name, one) for name, one in words.items() if isinstance(one, tuple))):
        raise InputError(
            "it needs a goal with a range, such as altitude: [495 km, 505 km]", "limits.keep_goal"
        )
    if "arg_latitude" in dict(ranges):
        raise InputError(
            "it goes round in each revolution, so limits.keep_goal cannot hold it", "goal.arg_latitude"
        )
    return ranges


def _steer_within(model: CaseModel) -> float:
    if (part := _si(model.limits.steer_within)) == 0.0:
        raise InputError("it is 0 %, which leaves the chaser no room", "limits.steer_within")
    return part or 1.0


def build_limits(model: CaseModel) -> Limits:
    _check_burn_sizes(model)
    _check_approach(model)
    limits = model.limits
    totals_mps = {
        "chaser.dry_mass": _max_total_mps(model.chaser),
        "limits.max_total_dv": _si(limits.max_total_dv),
    }
    total_mps, total_key = min(
        ((most, key) for key, most in totals_mps.items() if most is not None),
        default=(None, Limits.max_total_key),
    )
    return Limits(
        min_altitude_m=limits.min_altitude.si,
        max_burns=limits.max_burns,
        max_burn_mps=_si(limits.max_burn),
        min_spacing_s=_si(limits.min_spacing) or 0.0,
        no_burn_s=_dated_windows(model),
        no_burn_daily_s=_daily_windows(model),
        min_burn_mps=_si(limits.min_burn) or 0.0,
        max_burn_time_s=_si(limits.max_burn_time),
        duty=_duty(model),
        sunlit_burns=bool(limits.sunlit_burns),
        max_total_mps=total_mps,
        max_total_key=total_key,
        **keeping_out(limits.keep_out),
        free_drift_s=_si(limits.free_drift) or 0.0,
        any_cutoff=bool(limits.any_cutoff),
        lead_time_s=_si(limits.lead_time) or 0.0,
        confidence=_si(limits.confidence),
        steer_clear_m=tuple(map(max, sizes_m(limits.steer_clear), sizes_m(limits.keep_out)))
        if limits.steer_clear and limits.keep_out
        else None,
        steer_within=_steer_within(model),
        reserve_s=_si(limits.reserve) or 0.0,
        kept_ranges=_kept_ranges(model),
        **confining(limits.box, limits.corridor, limits.max_speed),
    )
