"""The CPU time of a refusal, over that of the same case once the cause is eased so far that it has a plan."""

import argparse
import re
import time
from collections.abc import Iterator
from dataclasses import replace

from benchmarks.approaches import random_approach
from benchmarks.finite_burns import engine
from benchmarks.publish import publish, table
from benchmarks.safe_approaches import with_limits
from benchmarks.transfers import random_pair
from rdvopt.errors import NoPlanError
from rdvopt.planning.problem import Problem
from rdvopt.planning.search.optimize import optimize

HOUR_S = 3600.0
#: Limits that any of these transfers can keep, and that a plan without them mostly breaks.
_HARMLESS = {"reserve_s": 0.5 * HOUR_S, "min_spacing_s": 600.0}
_PAIRS = 4


def _cases(seed: int) -> Iterator[tuple[str, str, Problem, Problem]]:
    """Each kind, with the cause that should be named, the case, and the eased one."""
    pair = random_pair(4000 + seed)
    cost_mps = optimize(pair).total_dv_mps
    powered = replace(pair, engine=engine(0.1, "RTN"))
    for kind, problem, more in (
        ("One impulse", pair, {}),
        ("The same, with two harmless limits", pair, _HARMLESS),
        ("One finite burn", powered, {}),
        ("The same, with two harmless limits ", powered, _HARMLESS),
    ):
        yield kind, "limits.max_burns", *(with_limits(problem, max_burns=most, **more) for most in (1, 8))
    small = (with_limits(pair, max_burns=8, max_burn_mps=part * cost_mps) for part in (0.1, 0.3))
    yield "Impulses too small and few", "limits.max_burn limits.max_burns", *small
    short = (with_limits(powered, max_burn_time_s=cost_mps, max_burns=most) for most in (8, 16))
    yield "Finite burns too short and few", "limits.max_burn_time|limits.max_burns", *short
    weak = (replace(pair, engine=engine(part * cost_mps / pair.duration_s, "RTN")) for part in (0.8, 4.0))
    yield "A weak engine", "chaser.thrust", *weak
    tiny = (with_limits(pair, max_burn_mps=part * cost_mps) for part in (1e-5, 0.05))
    yield "Too many burns", "limits.max_burn", *tiny
    near = random_approach(seed)
    closed = with_limits(near, no_burn_s=((60.0, near.duration_s - 60.0),))
    yield "An approach in a closed window", "limits.keep_out limits.no_burn|limits.no_burn", closed, near


def _run(problem: Problem) -> tuple[str | None, float]:
    start_s = time.process_time()
    try:
        reason = optimize(problem).reason
    except NoPlanError as error:
        reason = str(error)
    return reason, time.process_time() - start_s


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help="put the table in RESULTS.md")
    args, kinds = parser.parse_args(), {}
    for seed in range(_PAIRS):
        for kind, cause, refused, eased in _cases(seed):
            (reason, refusal_s), (failure, plan_s) = _run(refused), _run(eased)
            print(seed, kind, f"{refusal_s:.2f} s, {plan_s:.2f} s:", reason, failure or "", flush=True)
            if reason and not failure:
                named = " ".join(sorted(set(re.findall(r"(?:limits|chaser)\.\w+", reason))))
                kinds.setdefault(kind, []).append((refusal_s, plan_s, named in cause.split("|")))
    rows = []
    for kind, runs in kinds.items():
        refusals_s, plans_s, are_named = zip(*runs, strict=True)
        worst = max(refusal_s / plan_s for refusal_s, plan_s, _ in runs)
        rows.append(
            [kind.strip(), len(runs), sum(are_named), f"{sum(refusals_s) / sum(plans_s):.1f}", f"{worst:.1f}"]
        )
    header = ["Refusal", "Cases", "The cause alone is named", "Time over a plan's", "At most"]
    publish(table(header, rows), "refusals", "make refusals", args.write)


if __name__ == "__main__":
    main()
