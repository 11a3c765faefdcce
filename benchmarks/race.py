"""The 24.88-day flight by rdvopt and by its peers, each peer at the loosest setting that is accurate enough.

With ``--settings PEER FORCES`` it shows one peer's error and time at each of its settings.
"""

import argparse
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from importlib import import_module
from types import ModuleType
from typing import NamedTuple

from benchmarks.flight import Flight, apart_m
from benchmarks.publish import metres, publish, table
from benchmarks.reference import references
from benchmarks.timing import best_of, keep_to_one_core

#: The integration error allowed to a peer. rdvopt flies at its defaults, and must meet the same.
ALLOWED_M = {"j2": 1.0, "20x20": 1.0, "all forces": 10.0}


class _Setting(NamedTuple):
    """A peer whose forces are not quite the reference's is judged by a run of its own at ``tight``."""

    timed: float | tuple[int, float]
    tight: float | None = None


PEERS = {
    "satkit": {"j2": _Setting(85, 20), "20x20": _Setting(65), "all forces": _Setting(85, 10)},
    "heyoka": {"j2": _Setting(1e-12), "20x20": _Setting(1e-12), "all forces": _Setting(1e-12, 1e-14)},
    "brahe": {"j2": _Setting(1e-8, 1e-14), "20x20": _Setting(1e-10), "all forces": _Setting(1e-14, 1e-16)},
    "orekit": {
        "j2": _Setting((250, 1e4)),
        "20x20": _Setting((200, 1e4)),
        "all forces": _Setting((200, 1e-8)),
    },
}


class Entry(NamedTuple):
    name: str
    setting: str
    cpu_s: float
    from_reference_m: float
    from_tight_m: float | None

    @property
    def error_m(self) -> float:
        return self.from_reference_m if self.from_tight_m is None else self.from_tight_m


def _module(peer: str) -> ModuleType:
    return import_module(f"benchmarks.peers.with_{peer}")


def _warm_up(module: ModuleType, flight: Flight, setting: object) -> None:
    """Java compiles while it runs, and its first flight takes ten times as long as its fifth."""
    end_s = time.process_time() + getattr(module, "WARM_UP_S", 0.0)
    while time.process_time() < end_s:
        module.flier(replace(flight, duration_s=0.2 * flight.duration_s), setting)()


def flier(peer: str, forces: str) -> Callable[[], object]:
    """A peer's flight, at the setting that is timed."""
    return _module(peer).flier(references()["SSO", forces].flight, PEERS[peer][forces].timed)


def race(forces: str, peers: Sequence[str]) -> list[Entry]:
    """rdvopt first, and then the peers in the order given."""
    flight, reference, _ = references()["SSO", forces]
    runners = [(_module(peer), PEERS[peer][forces]) for peer in peers]
    for module, setting in runners:
        _warm_up(module, flight, setting.timed)
    tight = [setting.tight and module.flier(flight, setting.tight)() for module, setting in runners]
    ours, *theirs = best_of(
        [lambda: flight.fly().final, *(module.flier(flight, setting.timed) for module, setting in runners)]
    )
    return [Entry("rdvopt", "default", ours.cpu_s, apart_m(ours.value, reference), None)] + [
        Entry(
            module.NAME,
            module.SETTING.format(setting.timed),
            run.cpu_s,
            apart_m(run.value, reference),
            None if own is None else apart_m(run.value, own),
        )
        for (module, setting), run, own in zip(runners, theirs, tight, strict=True)
    ]


def _try_settings(peer: str, forces: str) -> None:
    (flight, truth, _), module = references()["SSO", forces], _module(peer)
    if tight := PEERS[peer][forces].tight:
        truth = module.flier(flight, tight)()
    _warm_up(module, flight, module.SETTINGS[0])
    for setting in module.SETTINGS:
        (run,) = best_of([module.flier(flight, setting)])
        error_m = apart_m(run.value, truth)
        print(f"{module.SETTING.format(setting)}: {metres(error_m)}, {run.cpu_s:.3f} s", flush=True)
        if error_m < ALLOWED_M[forces]:
            break


def _table() -> str:
    rows = []
    for forces in ALLOWED_M:
        entries = race(forces, list(PEERS))
        for entry in sorted(entries, key=lambda entry: entry.cpu_s):
            own = "" if entry.from_tight_m is None else metres(entry.from_tight_m)
            times = f"{entry.cpu_s:.3g}", f"{entry.cpu_s / entries[0].cpu_s:.3g}"
            rows.append([forces, entry.name, entry.setting, *times, metres(entry.from_reference_m), own])
    header = ["Forces", "Propagator", "Setting", "CPU s", "Times rdvopt's", "From the reference"]
    return table([*header, "From its own tight run"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--settings", nargs=2, metavar=("PEER", "FORCES"))
    parser.add_argument("--write", action="store_true", help="put the table in RESULTS.md")
    args = parser.parse_args()
    keep_to_one_core()
    if args.settings:
        _try_settings(*args.settings)
    else:
        publish(_table(), "flights", "make bench-peers", args.write)


if __name__ == "__main__":
    main()
