"""The outcome of ``disperse``: its samples, their figures, and ``dispersion.json``."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rdvopt._version import __version__
from rdvopt.orbits.arrays import Array
from rdvopt.propagation.burn import STANDARD_GRAVITY_MPS2
from rdvopt.results.result import Result
from rdvopt.results.wording import distance_text, sentence
from rdvopt.studies.dispersion.samples import Estimate, Sample, column, fraction, spread

FORMAT = 1
# With fewer samples than this, one run in twenty has none beyond the true 99th percentile.
_ENOUGH_FOR_P99 = 300
_MOST_FAILURES_TOLD, _TELLING_LETTERS = 3, 50
# Where flights come within this part of the planned distance, others have passed on the target's other side.
_PAST_THE_TARGET = 0.25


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

    @property
    def suggested_keep_out_m(self) -> float | None:
        """The sphere to plan with, for 99 % of the flights to stay out of the present one. None if none enters it.

        A plan comes as near as its sphere lets it, so this is the present one and what the errors take off.
        """
        keep_out_m, radii_m = self.result.case.problem.limits.keep_out_m or 0.0, []
        for name, planned_m in (
            ("closest_approach_m", self.planned_closest_m),
            ("if_missed_m", self.planned_if_missed_m),
        ):
            values_m = column(self.quick, name)
            if values_m.min() < keep_out_m:
                radii_m.append(keep_out_m + _margin_m(values_m, min(planned_m, values_m.max()), keep_out_m))
        return max(radii_m, default=None)

    @property
    def warnings(self) -> list[str]:
        """What a review must not overlook."""
        return [
            *self._breach_warning(),
            *_failure_warning(self.quick, "quick"),
            *_failure_warning(self.flown, "flown"),
        ]

    def _breach_warning(self) -> list[str]:
        radius_m, keep_out_m = self.suggested_keep_out_m, self.result.case.problem.limits.keep_out_m
        if radius_m is None or keep_out_m is None:
            return []
        fractions = self.fractions(self.quick)
        text = (
            f"The sphere is breached in {100.0 * fractions['keep_out_breached'].value:.3g} % of the flights"
        )
        if "if_missed_breached" in fractions:
            text += (
                f", and in {100.0 * fractions['if_missed_breached'].value:.3g} % if the worst burn is missed"
            )
        text += (
            f". To keep {distance_text(keep_out_m)} clear, plan with limits.keep_out about "
            f"{distance_text(radius_m - keep_out_m)} larger, at {distance_text(radius_m)}."
        )
        if radius_m >= self.hold_m:
            text += " The hold point must then move out too; or correct later and more often."
        return [text]

    @property
    def notes(self) -> list[str]:
        notes, case = [], self.result.case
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
            "suggested_keep_out_m": self.suggested_keep_out_m,
            "flown": self._figures(self.flown) if self.flown else None,
            "errors": case.document["errors"],
            "notes": [*self.warnings, *self.notes],
            "solve_time_s": self.solve_time_s,
        }


def finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _margin_m(distances_m: Array, planned_m: float, keep_out_m: float) -> float:
    """How much nearer than planned the worst 1 % of the flights come, or the very worst if fewer enter the sphere."""
    figures = spread(distances_m)
    near_m, far_m = figures["p1"].value, figures["p99"].value
    if near_m >= keep_out_m:
        return planned_m - float(distances_m.min())
    # Errors that carry a flight right past the target do not show as nearness. They show on the far side.
    is_past = near_m < _PAST_THE_TARGET * planned_m and math.isfinite(far_m)
    return max(planned_m - near_m, far_m - planned_m if is_past else 0.0)


def _failure_warning(samples: Sequence[Sample], kind: str) -> list[str]:
    failures = [sample.failure for sample in samples if sample.failure]
    if not failures:
        return []
    # Reasons differ in their figures, so they are told apart by their first words.
    kinds = [re.sub(r"[\d.]+", "", failure)[:_TELLING_LETTERS] for failure in failures]
    told = " ".join(
        f"In {count:,}, as in this one: {sentence(failures[kinds.index(start)])}"
        for start, count in Counter(kinds).most_common(_MOST_FAILURES_TOLD)
    )
    return [
        f"{len(failures):,} of the {len(samples):,} {kind} samples failed, and count in every figure. {told}"
    ]
