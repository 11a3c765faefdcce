"""Each seed and fallback of the search, on a case that is worse without it.

One wins if without it there is no plan, or one that is 0.1 % dearer, has more burns, or takes half as long again.
The benchmark fails if any no longer does.
"""

import argparse
import sys
from functools import cache
from unittest import mock

from benchmarks.plan_cases import planners
from benchmarks.plans import DEARER, Run, run
from benchmarks.publish import publish, table
from rdvopt.planning.search import by_thrust, detours, planner, revolutions, seeds

_IMPULSES, _SHORT, _THRUST = "search.by_impulses", "search.shortening", "search.by_thrust"


def _nothing(*_: object) -> None:
    return None


def _no_seeds(*_: object) -> list[object]:
    return []


def _closed_only(*args, quick=False):
    return [] if quick else seeds.four_burn_seeds(*args)


def _without_slots(*args, in_slots=False, relax=by_thrust.relax):
    return None if in_slots else relax(*args)


def _not_placed(*args):
    return args[-1]


def _without_detour(seed: tuple[str, float, float]) -> tuple[str, object]:
    groups = tuple(tuple(one for one in group if one != seed) for group in detours.GROUPS)
    return "search.detours.GROUPS", groups


def _only_in_slots(search, relaxed, in_slots, original=by_thrust.ThrustSearch._from_profile):
    return original(search, relaxed, True) if in_slots else None


def _no_second_search(*args, original=planner.CheapestPlanner._from_path):
    return original(*args) if isinstance(args[-1], float) else None


#: Each with its case, and what to replace by what to be without it.
SEEDS = {
    "The four burns": ("legs", 79, f"{_IMPULSES}.four_burn_seeds", _no_seeds),
    "The same, not closed": ("climbs", 126, f"{_IMPULSES}.four_burn_seeds", _closed_only),
    "Lambert's arcs": ("climbs", 8, f"{_IMPULSES}.lambert_seeds", _no_seeds),
    "The same, from raised apogees": ("far", 0, "tuning.APOGEES", 1),
    "Large impulses over passes": ("far", 1, f"{_IMPULSES}.in_passes", _no_seeds),
    "A climb at once": ("special", 0, f"{_IMPULSES}.climbing_seeds", _no_seeds),
    "Coasting": ("ends", 1, f"{_IMPULSES}.ImpulseSearch._from_coasting", _nothing),
    "A revolution count from coasting": (
        "climbs",
        73,
        "search.revolutions._from_coasting",
        revolutions._from_path,
    ),
    "Bred lists of impulses": ("limited", 24, f"{_IMPULSES}.placed", _not_placed),
    "Removal, for max_burns": ("special", 4, f"{_IMPULSES}.by_removal", _nothing),
    "A pair at the primer's peaks": ("legs", 64, f"{_SHORT}.pairs_at_peaks", _no_seeds),
    "A pair under a flat primer": ("approaches", 46, f"{_SHORT}.cheap_part", lambda *_: 0.0),
    "Two burns folded into one": ("special", 1, f"{_SHORT}._folded", _no_seeds),
    "Hovering": ("climbs", 14, "solve.descent.hovers", lambda *_: False),
    "Joining its burns in stages": ("climbs", 122, "solve.hovering._SPARE_BURNS", ()),
    "The refiner of impulses": (
        "climbs",
        76,
        "solve.descent.Descent._with_curvature",
        lambda _, now, *__: now,
    ),
    "A second search after a flight": (
        "special",
        3,
        "search.planner.CheapestPlanner._from_path",
        _no_second_search,
    ),
    "Shorter outer coasts": ("ends", 0, "closing.loop.with_shorter_outer_coasts", _nothing),
    "The thrust profile": ("losses", 23, f"{_THRUST}.ThrustSearch._from_profile", _only_in_slots),
    "Trains of burns": ("losses", 16, f"{_THRUST}.ThrustSearch._from_impulses", _nothing),
    "Slots at the primer's peaks": ("thrusters", 15, f"{_THRUST}.relax", _without_slots),
    "Bred lists, after slots": ("thrusters", 13, f"{_THRUST}.placed", _not_placed),
    "Detour: none": ("approaches", 31, *_without_detour(("direct", 0.0, 0.0))),
    "Detour: 1.3 radii, 0.3 rev": ("approaches", 49, *_without_detour(("coelliptic", 1.3, 0.3))),
    "Detour: 2.2 radii, 1 rev": ("approaches", 47, *_without_detour(("coelliptic", 2.2, 1.0))),
    "Detour: a hop": ("approaches", 45, *_without_detour(("hop", 1.3, 0.25))),
    "Detour: 1.3 radii, 2 rev": ("approaches", 35, *_without_detour(("coelliptic", 1.3, 2.0))),
}


def _text(found: Run) -> str:
    return f"{found.dv_mps:.3f} m/s in {found.burns}" if found.burns else "no plan"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help="put the table in RESULTS.md")
    write, cases, rows, idle = parser.parse_args().write, cache(planners), [], []
    for name, (family, number, target, stand_in) in SEEDS.items():
        having = run(cases(family)[number])
        with mock.patch(f"rdvopt.planning.{target}", stand_in):
            without = run(cases(family)[number])
        slower = without.cpu_s / having.cpu_s
        rows.append([name, f"{family} {number}", _text(having), _text(without), f"{slower:.1f}"])
        print(*rows[-1], sep=" | ", flush=True)
        is_worse = without.dv_mps > (1.0 + DEARER) * having.dv_mps or without.burns > having.burns
        idle += [] if is_worse or slower > 1.5 else [name]
    header = ["Seed or fallback", "Case", "With it", "Without", "Time without, over with"]
    publish(table(header, rows), "seeds", "make seeds", write)
    if idle:
        sys.exit(f"These do not win: {'; '.join(idle)}.")


if __name__ == "__main__":
    main()
