"""A plan as keys of ``result.json``, and back. Keys may be added to format 1, but never changed or removed.

A field of ``Plan`` that holds a number, a text or a state is written and read under its own name, with nothing to
add here.
"""

import json
import math
import re
from collections.abc import Sequence
from dataclasses import MISSING, fields
from functools import cache
from typing import Annotated, Any, Literal, TypeAlias

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, create_model, model_validator

from rdvopt._version import __version__
from rdvopt.earth.epoch import Epoch
from rdvopt.orbits.arrays import Array
from rdvopt.planning.plan import Confidence, Deviation, Evidence, Plan, Prediction, TenParameters
from rdvopt.propagation.burn import Burn

FORMAT = 1
#: The contents of a ``result.json``.
Document: TypeAlias = dict[str, Any]

# JSON escapes the line breaks inside strings, so this finds only true lists of numbers.
_LIST_OF_NUMBERS = re.compile(r"\[\n[-+.,\deE \n]+\]")
_SAME_TIME_S = 1e-6
_Vector = Annotated[list[float], Field(min_length=3, max_length=3)]
_State = Annotated[list[float], Field(min_length=6, max_length=6)]
_STORED_AS: dict[Any, Any] = {
    bool: bool,
    int: int,
    str | None: str | None,
    float | None: float | None,
    Array | None: _State | None,
    dict[str, float] | None: dict[str, float] | None,
}
_PLAIN_FIELDS = [field for field in fields(Plan) if field.type in _STORED_AS]
# Every result of format 1 has these. Any other key may be missing from an older one.
_ALWAYS_STORED = (
    "miss_m", "miss_mps", "predictions", "chaser_initial", "chaser_final", "target_initial", "target_final",
)  # fmt: skip


def shown_key(field: str) -> str:
    """Angles are radians inside the program and degrees in its files."""
    return field.replace("_rad", "_deg")


def in_degrees(values: Deviation | TenParameters) -> dict[str, float]:
    return {
        shown_key(field): math.degrees(value) if field.endswith("_rad") else float(value)
        for field, value in values._asdict().items()
    }


def _plain(value: Any) -> Any:
    """JSON has no NumPy types, and no infinity."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _arc_keys(epoch: Epoch, burn: Burn) -> dict[str, Any]:
    return {
        "start_s": float(burn.start_s),
        "duration_s": float(burn.duration_s),
        "ignition": (epoch + burn.start_s).iso(6),
        "steering": "rtn" if burn.held == "RTN" else "inertial",
    }


def _burn_keys(epoch: Epoch, burns: Sequence[Burn]) -> list[dict[str, Any]]:
    return [
        {
            "t_s": float(burn.t_s),
            "epoch": (epoch + burn.t_s).iso(6),
            "dv_mps": burn.dv_mps,
            "dv_rtn_mps": burn.dv_rtn_mps.tolist(),
            "dv_gcrf_mps": burn.dv_gcrf_mps.tolist(),
            **(_arc_keys(epoch, burn) if burn.duration_s else {}),
        }
        for burn in burns
    ]


def _iteration_keys(epoch: Epoch, prediction: Prediction) -> dict[str, Any]:
    return {
        **{key: _plain(value) for key, value in in_degrees(prediction.deviation).items()},
        "miss_m": _plain(prediction.miss_m),
        "miss_mps": _plain(prediction.miss_mps),
        "total_dv_mps": sum((burn.dv_mps for burn in prediction.burns), 0.0),
        "search": prediction.search,
        "impulses": _burn_keys(epoch, prediction.burns),
    }


def _confidence_keys(share: Confidence) -> Document:
    return {
        "asked": share.asked,
        "samples": share.samples,
        "unsafe": share.unsafe,
        "unsafe_fraction": share.unsafe / share.samples,
        "interval_95": [share.low, share.high],
        "corrections_s": list(share.corrections_s),
    }


def plan_keys(plan: Plan, epoch: Epoch) -> Document:
    evidence, impulses = plan.evidence, _burn_keys(epoch, plan.burns)
    for impulse, nearest_m in zip(impulses, plan.if_missed_m, strict=False):
        impulse["if_missed_m"] = float(nearest_m)
    for impulse, nearest_m in zip(impulses, plan.if_cut_short_m, strict=False):
        impulse["if_cut_short_m"] = float(nearest_m)
    return {
        **{field.name: _plain(getattr(plan, field.name)) for field in _PLAIN_FIELDS},
        "lower_bound_mps": _plain(evidence.lower_bound_mps) if evidence else None,
        "primer_max": _plain(evidence.primer_max) if evidence else None,
        "trade": [{"duration_s": float(t_s), "dv_mps": _plain(dv_mps)} for t_s, dv_mps in plan.trade] or None,
        "confidence": plan.confidence and _confidence_keys(plan.confidence),
        "impulses": impulses,
        "parameters": in_degrees(plan.parameters) if plan.parameters else None,
        "iterations": [_iteration_keys(epoch, prediction) for prediction in plan.iterations],
        "primer": {"t_s": evidence.t_s.round(3).tolist(), "magnitude": evidence.primer.round(6).tolist()}
        if evidence
        else None,
    }


def opening_keys(command: str) -> Document:
    """With which every study's document begins."""
    return {"format": FORMAT, "version": __version__, "command": command}


def json_text(document: Document) -> str:
    """Indented, with each vector on one line."""
    text = json.dumps(document, indent=2, allow_nan=False)
    return _LIST_OF_NUMBERS.sub(lambda found: f"[{' '.join(found[0][1:-1].split())}]", text) + "\n"


class _Stored(BaseModel):
    model_config = ConfigDict(strict=True, allow_inf_nan=False, defer_build=True)


class _Burn(_Stored):
    t_s: float
    dv_rtn_mps: _Vector
    dv_gcrf_mps: _Vector
    start_s: float | None = None
    duration_s: Annotated[float, Field(ge=0.0)] = 0.0
    steering: Literal["rtn", "inertial"] = "inertial"
    if_missed_m: float | None = None
    if_cut_short_m: float | None = None

    @model_validator(mode="after")
    def _is_centred(self) -> "_Burn":
        if self.start_s is not None and abs(self.start_s + 0.5 * self.duration_s - self.t_s) > _SAME_TIME_S:
            raise ValueError("t_s is not the middle of the burn that start_s and duration_s give")
        return self


class _Iteration(_Stored):
    da_m: float | None
    dex: float | None
    dey: float | None
    di_deg: float | None
    draan_deg: float | None
    du_deg: float | None
    miss_m: float | None
    miss_mps: float | None
    search: str | None = None
    impulses: list[_Burn]


class _Primer(_Stored):
    t_s: list[float]
    magnitude: list[float]


class _TradePoint(_Stored):
    duration_s: float
    dv_mps: float | None


class _Confidence(_Stored):
    asked: float
    samples: Annotated[int, Field(gt=0)]
    unsafe: int
    interval_95: Annotated[list[float], Field(min_length=2, max_length=2)]
    corrections_s: list[float]

    def read(self) -> Confidence:
        low, high = self.interval_95
        return Confidence(self.asked, self.samples, self.unsafe, low, high, tuple(self.corrections_s))


class _Result(_Stored):
    """The keys that are not plain fields of a plan."""

    version: str
    command: str
    case: dict[str, Any]
    converged: bool
    duration_s: float
    solve_time_s: float
    impulses: list[_Burn]
    iterations: list[_Iteration]
    notes: list[str] = []
    parameters: dict[str, float] | None = None
    lower_bound_mps: float | None = None
    primer_max: float | None = None
    primer: _Primer | None = None
    confidence: _Confidence | None = None
    trade: list[_TradePoint] | None = None

    @model_validator(mode="after")
    def _agrees_with_itself(self) -> "_Result":
        times_s = [burn.t_s for burn in self.impulses]
        if self.converged and [0.0, *times_s, self.duration_s] != sorted([0.0, *times_s, self.duration_s]):
            raise ValueError("the impulses are not in time order between 0 and duration_s")
        if self.primer and len(self.primer.t_s) != len(self.primer.magnitude):
            raise ValueError("the primer's times and magnitudes differ in number")
        if self.parameters and not set(map(shown_key, TenParameters._fields)) <= set(self.parameters):
            raise ValueError("some of the ten parameters are missing")
        return self


def _or_nan(value: float | None) -> float:
    return math.nan if value is None else value


def _in_radians(fields: tuple[str, ...], shown: dict[str, Any]) -> list[float]:
    values = {field: _or_nan(shown[shown_key(field)]) for field in fields}
    return [math.radians(value) if field.endswith("_rad") else value for field, value in values.items()]


def _burns(stored: list[_Burn]) -> tuple[Burn, ...]:
    return tuple(
        Burn(
            burn.t_s,
            np.array(burn.dv_rtn_mps),
            np.array(burn.dv_gcrf_mps),
            burn.duration_s,
            "RTN" if burn.steering == "rtn" else "GCRF",
        )
        for burn in stored
    )


def _prediction(stored: _Iteration) -> Prediction:
    deviation = Deviation(*_in_radians(Deviation._fields, dict(stored)))
    return Prediction(
        _burns(stored.impulses), deviation, _or_nan(stored.miss_m), _or_nan(stored.miss_mps), stored.search
    )


def _evidence(stored: _Result) -> Evidence | None:
    if stored.lower_bound_mps is None:
        return None
    t_s, magnitude = (stored.primer.t_s, stored.primer.magnitude) if stored.primer else ([], [])
    return Evidence(stored.lower_bound_mps, _or_nan(stored.primer_max), np.array(t_s), np.array(magnitude))


@cache
def _model() -> type[_Result]:
    plain: dict[str, Any] = {
        field.name: (
            _STORED_AS[field.type],
            ... if field.default is MISSING or field.name in _ALWAYS_STORED else field.default,
        )
        for field in _PLAIN_FIELDS
    }
    return create_model("Result", __base__=_Result, **plain)


def plan_from_document(document: Document) -> Plan:
    """Checks the whole document, and raises pydantic's error. Unknown keys are passed over."""
    stored = _model().model_validate(document)
    plain = {field.name: getattr(stored, field.name) for field in _PLAIN_FIELDS}
    states: dict[str, Any] = {
        name: np.array(value) for name, value in plain.items() if isinstance(value, list)
    }
    parameters = stored.parameters
    return Plan(
        burns=_burns(stored.impulses),
        iterations=tuple(map(_prediction, stored.iterations)),
        parameters=TenParameters(*_in_radians(TenParameters._fields, parameters)) if parameters else None,
        if_missed_m=tuple(burn.if_missed_m for burn in stored.impulses if burn.if_missed_m is not None),
        if_cut_short_m=tuple(each for burn in stored.impulses if (each := burn.if_cut_short_m) is not None),
        evidence=_evidence(stored),
        confidence=stored.confidence.read() if stored.confidence else None,
        trade=tuple(
            (one.duration_s, math.inf if one.dv_mps is None else one.dv_mps) for one in stored.trade or ()
        ),
        **(plain | states),
    )
