"""The outcome of ``disperse``: its samples, their figures, and ``dispersion.json``."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from rdvopt._version import __version__
from rdvopt.case.build import lasting
from rdvopt.orbits.arrays import Array
from rdvopt.propagation.burn import STANDARD_GRAVITY_MPS2
from rdvopt.results.result import Result
from rdvopt.results.wording import distance_text
from rdvopt.studies.dispersion.advice import Advice, advice_on
from rdvopt.studies.dispersion.samples import Estimate, Sample, column, fraction, spread

FORMAT = 1
# With fewer samples than this, one run in twenty has none beyond the true 99th percentile.
_ENOUGH_FOR_P99 = 300
_MOST_FAILURES_TOLD, _TELLING_LETTERS = 3, 50
# A pass within this part of the hold point's distance is worth a warning. Ordinary errors give nearer than all of it.
_NEAR_PART = 0.2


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

    def columns(self, samples: Sequence[Sample]) -> dict[str, Array]:
        """The figures that have a spread, as far as the case has them."""
        total_mps, chaser = column(samples, "total_dv_mps"), self.result.case.chaser
        columns = {"total_dv_mps": total_mps, "extra_dv_mps": total_mps - self.result.plan.total_dv_mps}
        if chaser.mass_kg is not None and chaser.isp_s is not None:
            columns["propellant_kg"] = -chaser.mass_kg * np.expm1(
                -total_mps / (chaser.isp_s * STANDARD_GRAVITY_MPS2)
            )
        drift = ["if_missed_m"] if self.result.case.problem.limits.free_drift_s else []
        return columns | {
            name: column(samples, name) for name in ("miss_m", "miss_mps", "closest_approach_m", *drift)
        }

    def spreads(self, samples: Sequence[Sample]) -> dict[str, dict[str, Estimate]]:
        return {name: spread(values) for name, values in self.columns(samples).items()}

    def fractions(self, samples: Sequence[Sample]) -> dict[str, Estimate]:
        limits = self.result.case.problem.limits
        keep_out_m = limits.keep_out_m or 0.0
        fractions = {"keep_out_breached": fraction(column(samples, "closest_approach_m") < keep_out_m)}
        if limits.free_drift_s:
            fractions["if_missed_breached"] = fraction(column(samples, "if_missed_m") < keep_out_m)
        return fractions | {
            "failed_fraction": fraction(np.array([bool(sample.failure) for sample in samples]))
        }

    @cached_property
    def advice(self) -> Advice | None:
        """What to do about the sphere. None if no sample enters it."""
        burns, keep_out_m = self.result.plan.burns, self.result.case.problem.limits.keep_out_m or 0.0
        planned_m = self.planned_closest_m, self.planned_if_missed_m
        return advice_on(self.quick, keep_out_m, planned_m, burns[-1].end_s if burns else 0.0)

    @property
    def warnings(self) -> list[str]:
        """What a review must not overlook."""
        return [
            *self._breach_warning(),
            *self._close_pass_warning(),
            *_failure_warning(self.quick, "quick"),
            *_failure_warning(self.flown, "flown"),
        ]

    def _breach_warning(self) -> list[str]:
        if self.advice is None:
            return []
        fractions = self.fractions(self.quick)
        text = (
            f"The sphere is breached in {100.0 * fractions['keep_out_breached'].value:.3g} % of the flights"
        )
        if "if_missed_breached" in fractions:
            text += (
                f", and in {100.0 * fractions['if_missed_breached'].value:.3g} % if the worst burn is missed"
            )
        return [f"{text}. {self.advice.text(self.hold_m)}"]

    def _close_pass_warning(self) -> list[str]:
        """A plan with no sphere can breach none, however near it comes."""
        near_m = spread(column(self.quick, "closest_approach_m"))["p1"].value
        if self.result.case.problem.limits.keep_out_m or near_m >= _NEAR_PART * self.hold_m:
            return []
        return [
            f"The nearest 1 % of the flights pass within {distance_text(near_m)} of the target, though the hold point "
            f"is {distance_text(self.hold_m)} away. Plan with limits.keep_out to keep them clear."
        ]

    @property
    def notes(self) -> list[str]:
        case = self.result.case
        notes = lasting(case.notes)
        density = case.document["errors"]["density"]
        if case.problem.forces.weather is None and any(float(text.rstrip("% ")) for text in density.values()):
            notes.append("errors.density has no effect, because forces.drag is off.")
        if len(self.quick) < _ENOUGH_FOR_P99:
            notes.append(
                f"A 99th percentile needs about {_ENOUGH_FOR_P99} samples, and there are {len(self.quick)}."
            )
        return notes

    def _figures(self, samples: Sequence[Sample]) -> dict[str, Any]:
        spreads, fractions = self.spreads(samples), self.fractions(samples)

        def each(shown: Any) -> dict[str, Any]:
            nested = {
                name: {key: shown(one) for key, one in figures.items()} for name, figures in spreads.items()
            }
            return nested | {name: shown(one) for name, one in fractions.items()}

        return {
            "samples": len(samples),
            "failed": sum(bool(sample.failure) for sample in samples),
            **each(lambda one: finite(one.value)),
            "interval_95": each(lambda one: [finite(one.low), finite(one.high)]),
        }

    def to_dict(self) -> dict[str, Any]:
        """The contents of ``dispersion.json``."""
        case = self.result.case
        return {
            "format": FORMAT,
            "version": __version__,
            "command": "disperse",
            "name": case.name,
            "epoch": self.result.epoch_at(0.0),
            "seed": self.seed,
            "corrections_s": list(self.corrections_s),
            "corrections_chosen": "corrections" not in case.document["errors"],
            "planned_dv_mps": self.result.plan.total_dv_mps,
            **self._figures(self.quick),
            "keep_out_m": case.problem.limits.keep_out_m,
            "suggested_keep_out_m": self.advice and self.advice.suggested_m,
            "flown": self._figures(self.flown) if self.flown else None,
            "errors": case.document["errors"],
            "notes": [*self.warnings, *self.notes],
            "solve_time_s": self.solve_time_s,
        }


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
