"""A result and its assumptions in words, as pairs of a label and a text."""

from rdvopt.planning.flown.safety import is_about_a_close_pass
from rdvopt.planning.problem import Limits
from rdvopt.reports.assumptions import craft_facts, force_facts, planning_facts
from rdvopt.reports.text import Facts
from rdvopt.results.result import Result
from rdvopt.results.wording import (
    counted,
    distance_text,
    hold_point_text,
    percent_text,
    share_text,
    span_text,
    speed_text,
    time_unit,
    word_text,
)


def outcome(result: Result) -> Facts:
    """What it costs and how near it comes."""
    plan, facts = result.plan, []
    if result.total_dv_mps is not None:
        facts.append(("Total", f"{result.total_dv_mps:.3f} m/s in {counted(len(plan.burns), 'burn')}"))
    if plan.miss_m is not None and plan.miss_mps is not None:
        facts.append(("Miss", f"{distance_text(plan.miss_m)}, {speed_text(plan.miss_mps)}"))
    if result.propellant_kg is not None:
        facts.append(("Propellant", f"{result.propellant_kg:.3f} kg of {result.case.chaser.mass_kg:g} kg"))
    return facts


def _limits_may_cost(limits: Limits) -> bool:
    """Whether any is set that the impulses behind ``impulsive_dv_mps`` do not keep."""
    kept = "min_altitude_m", "no_burn_s", "no_burn_daily_s", "reserve_s", "max_total_mps", "max_total_key"
    return limits != Limits(**{name: getattr(limits, name) for name in kept})


def _engine_use(result: Result) -> Facts:
    plan, lengths_s, facts = result.plan, result.burn_duration_s, []
    if lengths_s.any():
        share = lengths_s.sum() / result.case.problem.duration_s
        on, longest = span_text(lengths_s.sum(), digits=4), span_text(lengths_s.max(), digits=4)
        facts.append(
            ("Engine on", f"{on}, {100.0 * share:.3g} % of the flight; the longest burn is {longest}")
        )
    if plan.least_time_s:
        facts.append(("Least time", f"about {span_text(plan.least_time_s, digits=3)}"))
    if plan.impulsive_dv_mps and plan.burns:
        loss_mps = plan.total_dv_mps - plan.impulsive_dv_mps
        loss = f"{loss_mps:+z.3f} m/s ({100.0 * loss_mps / plan.impulsive_dv_mps:+z.2f} %)"
        label = "Engine and limits" if _limits_may_cost(result.case.problem.limits) else "Finite-burn loss"
        facts.append(
            (label, f"{loss} on the {plan.impulsive_dv_mps:.3f} m/s of impulses of any size and number")
        )
    return facts


def _bound(result: Result) -> Facts:
    if evidence := result.plan.evidence:
        return [
            (
                "Lower bound",
                f"{evidence.lower_bound_mps:.3f} m/s, for the problem linearised about this flight",
            ),
            ("Primer maximum", f"{evidence.primer_max:.4f}, on the same linearised problem"),
        ]
    if result.command != "optimize" or not result.converged:
        return []
    return [
        ("Lower bound", " ".join(note for note in result.notes if "lower bound" in note.lower()) or "none")
    ]


def _passes(result: Result) -> Facts:
    plan, unit, facts = result.plan, time_unit(result.case.problem.duration_s), []
    if plan.closest_approach_m is not None and plan.closest_approach_t_s is not None:
        when = f"t = {plan.closest_approach_t_s / unit.size_s:.4f} {unit.symbol}"
        speed = "" if plan.closest_approach_mps is None else f" and {speed_text(plan.closest_approach_mps)}"
        facts.append(("Closest approach", f"{distance_text(plan.closest_approach_m)}{speed}, at {when}"))
    if plan.if_missed_m:
        nearest_m = min(plan.if_missed_m)
        drift = f"{span_text(result.case.problem.limits.free_drift_s)} of drift"
        burn = f"burn {plan.if_missed_m.index(nearest_m) + 1}"
        facts.append(
            ("If missed", f"{distance_text(nearest_m)} at the nearest, in {drift} after missing {burn}")
        )
    if plan.if_cut_short_m:
        nearest_m = min(plan.if_cut_short_m)
        burn = f"burn {plan.if_cut_short_m.index(nearest_m) + 1}"
        facts.append(
            ("If cut short", f"{distance_text(nearest_m)} at the nearest, if {burn} stops part of the way")
        )
    if plan.keep_out_clearance is not None and result.case.problem.limits.squeeze:
        facts.append(("Ellipsoid", f"at the nearest, on one of {plan.keep_out_clearance:.3f} times its size"))
    if plan.max_from_hold_m is not None:
        facts.append(
            ("From hold point", f"{distance_text(plan.max_from_hold_m)} at most, after first coming near")
        )
    if share := plan.confidence:
        hours = ", ".join(f"{t_s / 3600.0:.2f}" for t_s in share.corrections_s)
        facts.append(("Confidence", f"{percent_text(share.asked)} asked; {share_text(share)}"))
        facts.append(("Corrections", f"at {hours} h" if hours else "none"))
    if plan.limits_used:
        parts = (f"{100.0 * part:.1f} % of {key}" for key, part in plan.limits_used.items())
        facts.append(("Limits used", f"at most {', '.join(parts)}"))
    return facts


def _goal(result: Result) -> Facts:
    """The words as they were typed, and their values at arrival, with the shape and the inclination in any case."""
    typed, facts = result.case.document.get("goal", {}), []
    if typed:
        texts = (" to ".join(map(str, one)) if isinstance(one, list) else one for one in typed.values())
        facts.append(("Goal", ", ".join(f"{name} {text}" for name, text in zip(typed, texts, strict=True))))
    if reached := result.reached:
        names = dict.fromkeys([*typed, "perigee_altitude", "apogee_altitude", "i"])
        facts.append(("Reached", ", ".join(f"{name} {word_text(name, reached)}" for name in names)))
    return facts


def cautions(result: Result) -> list[str]:
    """The notes that must be seen with the verdict."""
    return [note for note in result.notes if is_about_a_close_pass(note)]


def details(result: Result) -> Facts:
    plan, duration_s = result.plan, result.case.problem.duration_s
    span = f"{result.epoch_at(0.0, 3)} to {result.epoch_at(duration_s, 3)} UTC".replace(".000", "")
    facts = [("Flight", f"{span}, {span_text(duration_s)}")]
    if result.case.liftoff:
        facts.insert(0, ("Lift-off", f"{result.case.liftoff} UTC; the flight starts at the insertion"))
    if plan.trade:
        how = (
            "soonest"
            if result.case.problem.settings.minimize == "time"
            else "earliest within 0.1 % of the cheapest"
        )
        facts.append(
            ("Chosen as", f"the {how}, from {span_text(plan.trade[0][0])} to {span_text(plan.trade[-1][0])}")
        )
    if aim := hold_point_text(result.case.problem.hold_point):
        facts.append(("Hold point", f"{aim}; the miss is measured from there"))
    facts += _goal(result)
    if result.status == "estimate" and result.case.problem.forces.weather is not None:
        facts.append(("Left out", "drag: an estimate sees neither what it costs nor a re-entry"))
    facts += [*_engine_use(result), *_bound(result), *_passes(result)]
    if plan.min_altitude_m is not None:
        facts.append(("Lowest altitude", f"{plan.min_altitude_m / 1e3:.1f} km"))
    if result.status != "no plan":
        flights = f"{counted(plan.predictions, 'prediction')}, " if plan.predictions else ""
        facts.append(("Solved in", f"{flights}{result.solve_time_s:.2f} s"))
    return facts


def assumptions(result: Result) -> Facts:
    """The forces, the craft, the engine and the limits."""
    return [*force_facts(result.case.problem), *craft_facts(result.case), *planning_facts(result.case)]
