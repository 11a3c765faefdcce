"""The outcome of ``disperse``: its samples, their figures, and ``dispersion.json``."""

import math
import re
import shlex
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rdvopt.case.build import lasting
from rdvopt.earth.epoch import DAY_S
from rdvopt.orbits.arrays import Array
from rdvopt.planning.in_flight.scatter import Histories
from rdvopt.propagation.burn import STANDARD_GRAVITY_MPS2
from rdvopt.results.document import opening_keys
from rdvopt.results.result import Result
from rdvopt.results.wording import distance_text
from rdvopt.studies.dispersion import agreement
from rdvopt.studies.dispersion.samples import HELD_IN, Estimate, Sample, column, fraction, spread

# With fewer samples than this, one run in twenty has none beyond the true 99th percentile.
_ENOUGH_FOR_P99 = 300
_MOST_FAILURES_TOLD, _TELLING_LETTERS = 3, 50
# A pass within this part of the hold point's distance is worth a warning. Ordinary errors give nearer than all of it.
_NEAR_PART = 0.2
#: Flights are in trouble where they fail or may enter the sphere. A remedy works if it leaves no more than this part.
ACCEPTED = 0.01
#: Where more than this part fail, the figures at 99 % are theirs.
MANY = 0.05
#: Each figure's name and unit. Those with none are verdicts.
LABELS = {
    "total_dv_mps": ("Δv", "m/s"),
    "extra_dv_mps": ("Δv over the plan's", "m/s"),
    "propellant_kg": ("Propellant", "kg"),
    "miss_m": ("Miss", "m"),
    "miss_mps": ("Miss in velocity", "m/s"),
    "closest_approach_m": ("Closest approach", "m"),
    "if_missed_m": ("Drift after a missed burn", "m"),
    "box_used": ("Box used", "of it"),
    "corridor_used": ("Corridor used", "of it"),
    "max_speed_used": ("Speed used", "of it"),
    "keep_goal_used": ("Goal's range used", "of it"),
    "box_breached": ("Box left", ""),
    "corridor_breached": ("Corridor left", ""),
    "max_speed_breached": ("Too fast", ""),
    "keep_goal_breached": ("Goal left", ""),
    "keep_out_breached": ("Sphere breached", ""),
    "if_missed_breached": ("Breach possible", ""),
    "failed_fraction": ("Failed samples", ""),
}


class Remedy(NamedTuple):
    """The overrides to plan the case again with, and those to disperse that plan with."""

    plan: dict[str, str]
    disperse: dict[str, str]

    @property
    def keep_out_m(self) -> float | None:
        """An ellipsoid's shortest semi-axis."""
        return min(
            map(float, re.findall(r"([\d.e+]+) m", self.plan.get("limits.keep_out", ""))), default=None
        )


class Advice(NamedTuple):
    """How many remedies were tried, and the one that works, if any does, with what came of it."""

    trials: int
    remedy: Remedy | None = None
    outcome: "Outcome | None" = None

    @property
    def suggested_m(self) -> float | None:
        return self.remedy.keep_out_m if self.remedy else None

    def text(self, hold_m: float = 0.0) -> str:
        if self.remedy is None or self.outcome is None:
            tried = (
                f"None of the {self.trials} changes that were tried" if self.trials > 1 else "No change found"
            )
            return (
                f"{tried} brings failures and breaches down to {percent(ACCEPTED)} and still arrives as well."
            )
        plan, disperse = (
            " ".join(f"--set {shlex.quote(f'{key}={value}')}" for key, value in each.items())
            for each in self.remedy
        )
        new, figures = self.outcome, self.outcome.spreads(self.outcome.quick)
        return (
            f"This remedy was tried on {len(new.quick):,} quick samples. It leaves {percent(new.troubled)} that fail "
            f"or may breach, for {figures['total_dv_mps']['p99'].value:.3f} m/s and a miss of "
            f"{distance_text(figures['miss_m']['p99'].value)} at 99 %: run optimize again with {plan}"
            f"{disperse and f' and disperse that with {disperse}'}"
        )


@dataclass(frozen=True, eq=False, repr=False)
class Outcome:
    """The ``quick`` samples of a result's flight, and any ``flown`` ones.

    The ``planned_`` distances from the target are those without errors, and ``hold_m`` is the hold point's.
    """

    result: Result
    seed: int
    corrections_s: tuple[float, ...]
    quick: tuple[Sample, ...]
    flown: tuple[Sample, ...]
    planned_closest_m: float
    planned_if_missed_m: float
    hold_m: float
    solve_time_s: float
    advice: Advice | None = None
    histories: Histories | None = None

    def columns(self, samples: Sequence[Sample]) -> dict[str, Array]:
        """The figures that have a spread, as far as the case has them."""
        total_mps, chaser = column(samples, "total_dv_mps"), self.result.case.chaser
        columns = {"total_dv_mps": total_mps, "extra_dv_mps": total_mps - self.result.plan.total_dv_mps}
        if chaser.mass_kg is not None and chaser.isp_s is not None:
            columns["propellant_kg"] = -chaser.mass_kg * np.expm1(
                -total_mps / (chaser.isp_s * STANDARD_GRAVITY_MPS2)
            )
        passes = ["closest_approach_m"] if self.result.case.target else []
        passes += ["if_missed_m"] if self.result.case.problem.limits.free_drift_s else []
        passes += [f"{key}_used" for key in self.held_in]
        return columns | {name: column(samples, name) for name in ("miss_m", "miss_mps", *passes)}

    def spreads(self, samples: Sequence[Sample]) -> dict[str, dict[str, Estimate]]:
        return {name: spread(values) for name, values in self.columns(samples).items()}

    def verdicts(self, samples: Sequence[Sample]) -> dict[str, Array]:
        verdicts = agreement.verdicts(samples, self.result.case.problem.limits.keep_out_m or 0.0)
        unset = [name for key, name in HELD_IN.items() if key not in self.held_in]
        return {name: each for name, each in verdicts.items() if name not in unset}

    @property
    def held_in(self) -> list[str]:
        return [key for key in HELD_IN if self.result.case.document["limits"].get(key)]

    def fractions(self, samples: Sequence[Sample]) -> dict[str, Estimate]:
        has_drift = self.result.case.problem.limits.free_drift_s
        verdicts = self.verdicts(samples).items()
        return {name: fraction(each) for name, each in verdicts if has_drift or name != "if_missed_breached"}

    @property
    def troubled(self) -> float:
        """The part of the quick samples that fail, or may enter the sphere."""
        return float(np.any(list(self.verdicts(self.quick).values()), axis=0).mean())

    @property
    def many_fail(self) -> bool:
        return self.fractions(self.quick)["failed_fraction"].value > MANY

    @property
    def apart(self) -> dict[str, list[int]]:
        """The samples whose flown twin differs, for each figure in which any does."""
        limits, shown = (
            self.result.case.problem.limits,
            {*self.columns(self.quick), *self.fractions(self.quick)},
        )
        found = agreement.apart(
            self.quick, self.flown, self.result.plan.total_dv_mps, limits.keep_out_m or 0.0
        )
        return {
            name: np.nonzero(each)[0].tolist() for name, each in found.items() if each.any() and name in shown
        }

    @property
    def alarms(self) -> list[str]:
        """The warnings that put the figures themselves in doubt. They come before all else."""
        return [*self._apart_warning(), *(_failure_warning(self.quick, "quick") if self.many_fail else ())]

    @property
    def warnings(self) -> list[str]:
        """What a review must not overlook."""
        others = [
            *self._breach_warning(),
            *self._held_in_warning(),
            *self._close_pass_warning(),
            *self._steering_warning(),
            *_failure_warning(self.quick, "quick"),
            *_failure_warning(self.flown, "flown"),
            *([self.advice.text()] if self.advice else []),
        ]
        return list(dict.fromkeys([*self.alarms, *others]))

    def _apart_warning(self) -> list[str]:
        if not (apart := self.apart):
            return []
        told = []
        for name, numbers in apart.items():
            label, unit = LABELS[name]
            told.append(f"{label}: {len(numbers):,}")
            if unit:
                quick, flown = (column(each, name)[numbers] for each in (self.quick, self.flown))
                at, digits = int(abs(quick - flown).argmax()), 0 if unit == "m" else 3
                told[-1] += (
                    f" (sample {numbers[at]}: {quick[at]:,.{digits}f} {unit} quick, {flown[at]:,.{digits}f} flown)"
                )
        return [
            f"Quick and flown samples disagree, in {len(set().union(*apart.values())):,} of "
            f"{min(len(self.quick), len(self.flown)):,}. Go by the flown ones. {'. '.join(told)}."
        ]

    def _steering_warning(self) -> list[str]:
        steered = float(np.mean([sample.was_steered for sample in self.quick]))
        text = (
            f"In {percent(steered)} of the quick samples a correction steers round the sphere. `replan` may go another "
            "way, and breach or fail where they do not; --flown gives the figures of `replan`."
        )
        return [text] * (steered > 0.0)

    def _breach_warning(self) -> list[str]:
        fractions = self.fractions(self.quick)
        breached, possible = fractions["keep_out_breached"], fractions.get("if_missed_breached")
        text = f"The sphere is breached in {percent(breached.value)} of the flights"
        if possible:
            text += f" with every burn made, and in {percent(possible.value)} if any one burn may be missed"
        return [f"{text}."] if (possible or breached).value else []

    def _held_in_warning(self) -> list[str]:
        shares = {key: self.fractions(self.quick)[HELD_IN[key]].value for key in self.held_in}
        return [
            f"limits.{key} is broken in {percent(share)} of the flights."
            for key, share in shares.items()
            if share
        ]

    def _close_pass_warning(self) -> list[str]:
        """A plan with no sphere can breach none, however near it comes."""
        if self.result.case.target is None:
            return []
        near_m = spread(column(self.quick, "closest_approach_m"))["p1"].value
        if self.result.case.problem.limits.keep_out_m or near_m >= _NEAR_PART * self.hold_m:
            return []
        return [
            f"The nearest 1 % of the flights pass within {distance_text(near_m)} of the target, though the hold point "
            f"is {distance_text(self.hold_m)} away. The case has no limits.keep_out."
        ]

    @property
    def notes(self) -> list[str]:
        case = self.result.case
        notes = lasting(case.notes)
        density = case.document["errors"]["density"]
        if case.problem.forces.weather is None and any(float(text.rstrip("% ")) for text in density.values()):
            notes.append("errors.density has no effect, because forces.drag is off.")
        errors, target = case.problem.errors, case.problem.target
        if errors and errors.initial and case.problem.chaser.covariance is not None:
            notes.append("errors.initial takes the place of the covariance in the chaser's orbit file.")
        if errors and errors.per_range and target is None:
            notes.append("errors.navigation.per_range has no effect, because there is no target.")
        if (longest_s := max((burn.duration_s for burn in self.result.plan.burns), default=0.0)) > DAY_S:
            notes.append(
                f"A burn lasts {longest_s / DAY_S:.3g} d, with one error and no correction all that time. "
                "Plan with limits.max_burn_time to part it."
            )
        if len(self.quick) < _ENOUGH_FOR_P99:
            notes.append(
                f"A 99th percentile needs about {_ENOUGH_FOR_P99} samples, and there are {len(self.quick)}."
            )
        return notes

    def _figures(self, samples: Sequence[Sample]) -> dict[str, Any]:
        return figure_keys(
            self.spreads(samples), self.fractions(samples), self.verdicts(samples)["failed_fraction"]
        )

    def to_dict(self) -> dict[str, Any]:
        """The contents of ``dispersion.json``."""
        case = self.result.case
        return {
            **opening_keys("disperse"),
            "warnings": self.warnings,
            "name": case.name,
            "epoch": self.result.epoch_at(0.0),
            "seed": self.seed,
            "corrections_s": list(self.corrections_s),
            "corrections_chosen": "corrections" not in case.document["errors"],
            "planned_dv_mps": self.result.plan.total_dv_mps,
            **self._figures(self.quick),
            "keep_out_m": case.problem.limits.keep_out_m,
            "suggested_keep_out_m": self.advice and self.advice.suggested_m,
            "remedy": self.advice and self.advice.remedy and self.advice.remedy._asdict(),
            "flown_apart": self.apart if self.flown else None,
            "flown": self._figures(self.flown) if self.flown else None,
            "errors": case.document["errors"],
            "notes": [*self.warnings, *self.notes],
            "solve_time_s": self.solve_time_s,
        }


def figure_keys(
    spreads: dict[str, dict[str, Estimate]], fractions: dict[str, Estimate], has_failed: Array
) -> dict[str, Any]:
    """As ``dispersion.json`` has them."""

    def each(shown: Any) -> dict[str, Any]:
        nested = {
            name: {key: shown(one) for key, one in figures.items()} for name, figures in spreads.items()
        }
        return nested | {name: shown(one) for name, one in fractions.items()}

    return {
        "samples": len(has_failed),
        "failed": int(has_failed.sum()),
        **each(lambda one: finite(one.value)),
        "interval_95": each(lambda one: [finite(one.low), finite(one.high)]),
    }


def percent(part: float) -> str:
    return f"{100.0 * part:.3g} %"


def finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _failure_warning(samples: Sequence[Sample], kind: str) -> list[str]:
    failures = [sample.failure for sample in samples if sample.failure]
    if not failures:
        return []
    # Reasons differ in their figures, so they are told apart by their first words.
    kinds = [re.sub(r"[\d.]+", "", failure)[:_TELLING_LETTERS] for failure in failures]
    commonest = Counter(kinds).most_common(_MOST_FAILURES_TOLD)
    told = [f"{count:,} like this: {failures[kinds.index(start)].rstrip('.')}." for start, count in commonest]
    counted = f"{len(failures):,} of the {len(samples):,} {kind} samples failed, and count in every figure."
    return [" ".join([counted, *told])]
