"""A dispersion in words and tables, which the console and the page both show."""

import math
import re
from collections.abc import Callable, Sequence
from functools import partial

from rdvopt.reports.text import Facts, Table
from rdvopt.results.wording import distance_text
from rdvopt.studies.dispersion.outcome import LABELS, Outcome, percent
from rdvopt.studies.dispersion.samples import HELD_IN, Estimate, Sample


def _number(value: float, unit: str) -> str:
    if not math.isfinite(value):
        return "-"
    return f"{value:z,.{3 if unit != 'm' else 0 if abs(value) >= 100.0 else 1}f}"


def _clock(t_s: float) -> str:
    """Such as 1 d 8 h 53 min."""
    days, hours, minutes = round(t_s) // 86_400, round(t_s) // 3600 % 24, round(t_s) // 60 % 60
    parts = (days, "d"), (hours, "h"), (minutes, "min"), (round(t_s) % 60, "s")
    return " ".join(f"{count} {unit}" for count, unit in parts if count) or "0 s"


def _interval(estimate: Estimate, text: Callable[[float], str]) -> str:
    has_low, has_high = math.isfinite(estimate.low), math.isfinite(estimate.high)
    if has_low and has_high:
        return f"{text(estimate.low)} to {text(estimate.high)}"
    return (
        f"over {text(estimate.low)}"
        if has_low
        else f"under {text(estimate.high)}"
        if has_high
        else "unbounded"
    )


def _kinds(outcome: Outcome) -> dict[str, Sequence[Sample]]:
    return {"quick": outcome.quick} | ({"flown": outcome.flown} if outcome.flown else {})


def spread_table(outcome: Outcome) -> Table:
    """The tail that matters is the upper one of a cost or a miss, and the lower one of a clearance."""
    spreads, rows = {kind: outcome.spreads(samples) for kind, samples in _kinds(outcome).items()}, []
    for name in spreads["quick"]:
        label, unit = LABELS[name]
        for kind, figures in spreads.items():
            tail = "p1" if name in ("closest_approach_m", "if_missed_m") else "p99"
            cells = [_number(one.value, unit) for one in figures[name].values()]
            cells += [_interval(figures[name][key], partial(_number, unit=unit)) for key in ("p50", tail)]
            rows.append(
                [*((label, unit) if kind == "quick" else ("", "")), *[kind] * bool(outcome.flown), *cells]
            )
    labels = 2 + bool(outcome.flown)
    headings = [
        *[""] * labels,
        "Mean",
        "1 %",
        "Median",
        "99 %",
        "Median\n95 % interval",
        "Worst 1 %\n95 % interval",
    ]
    counts = " and ".join(f"{len(samples):,} {kind}" for kind, samples in _kinds(outcome).items())
    return Table(f"The spread of {counts} samples", headings, rows, labels)


def headline(outcome: Outcome) -> Facts:
    """What a review asks first."""
    if outcome.many_fail:
        part = percent(outcome.fractions(outcome.quick)["failed_fraction"].value)
        return [("FAILED", f"{part} of the flights, so the Δv and the miss are no budget")]
    spreads, result = outcome.spreads(outcome.quick), outcome.result
    total_mps, miss_m = spreads["total_dv_mps"]["p99"].value, spreads["miss_m"]
    facts = [("Δv at 99 %", f"{total_mps:.3f} m/s, for {result.plan.total_dv_mps:.3f} planned")]
    if "propellant_kg" in spreads:
        load_kg = spreads["propellant_kg"]["p99"].value
        facts.append(("Propellant, 99 %", f"{load_kg:.3f} kg, for {result.propellant_kg:.3f} planned"))
    miss = f"{distance_text(miss_m['p50'].value)} median, {distance_text(miss_m['p99'].value)} at 99 %"
    return [*facts, ("Miss", miss)]


def share_text(share: Estimate, kind: str) -> str:
    return f"{percent(share.value)} {kind}".strip() + f" ({_interval(share, percent)})"


def risks(outcome: Outcome) -> Facts:
    """How often each thing goes wrong, with the 95 % interval of that."""
    limits = outcome.result.case.problem.limits
    endings = dict.fromkeys([*HELD_IN.values(), "failed_fraction"], "")
    if limits.keep_out_m:
        made = " with every burn made" * bool(limits.free_drift_s)
        endings = {"keep_out_breached": made, "if_missed_breached": " with one burn missed or none"} | endings
    texts: dict[str, list[str]] = {}
    for kind, samples in _kinds(outcome).items():
        for name, one in outcome.fractions(samples).items():
            texts.setdefault(name, []).append(share_text(one, kind * bool(outcome.flown)))
    return [
        (LABELS[name][0], ", ".join(texts[name]) + ending)
        for name, ending in endings.items()
        if name in texts
    ]


def _sigmas(section: dict[str, str | list[str]]) -> str:
    texts = {key: each if isinstance(each, str) else f"[{', '.join(each)}]" for key, each in section.items()}
    return ", ".join(f"{key} {text}" for key, text in texts.items() if re.search("[1-9]", text)) or "none"


def _covariances(outcome: Outcome) -> Facts:
    problem = outcome.result.case.problem
    craft = {
        "chaser's": None if problem.errors and problem.errors.initial else problem.chaser,
        "target's": problem.target,
    }
    whose = " and the ".join(name for name, each in craft.items() if each and each.covariance is not None)
    return [("Covariance", f"that of the {whose} orbit")] * bool(whose)


def setting(outcome: Outcome) -> Facts:
    """What was drawn, and when the flight is corrected."""
    case = outcome.result.case
    errors, times = case.document["errors"], ", ".join(map(_clock, outcome.corrections_s))
    corrections = f"at {times}" if times else "none: the plan is flown blind"
    return [
        *_covariances(outcome),
        *(
            (f"{key.capitalize()}, 1σ", _sigmas(errors[key]))
            for key in ("initial", "burn", "navigation", "density")
            if key in errors
        ),
        ("Corrections", corrections + ("" if "corrections" in errors else " (chosen by rdvopt)")),
        ("Seed", str(outcome.seed)),
    ]
