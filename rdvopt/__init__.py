"""Rendezvous planning in any Earth orbit.

The names here are the public interface; docs/python.md describes them. Each is imported on first use, so
that importing the package, and ``rdvopt --help``, costs next to nothing.
"""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from rdvopt import results as _results
from rdvopt._version import __version__ as __version__

if TYPE_CHECKING:
    from rdvopt.api.cases import load_example as load_example
    from rdvopt.api.planners import estimate as estimate
    from rdvopt.api.planners import iterate as iterate
    from rdvopt.api.planners import optimize as optimize
    from rdvopt.api.planners import propagate as propagate
    from rdvopt.api.planners import refine_lambert as refine_lambert
    from rdvopt.case import Case as Case
    from rdvopt.case import case_from_mapping as case_from_mapping
    from rdvopt.case import load_case as load_case
    from rdvopt.errors import InputError as InputError
    from rdvopt.errors import NoPlanError as NoPlanError
    from rdvopt.errors import RdvoptError as RdvoptError
    from rdvopt.errors import ReentryError as ReentryError
    from rdvopt.results.reader import load_result as load_result
    from rdvopt.results.result import Result as Result
    from rdvopt.studies.batch import batch as batch
    from rdvopt.studies.dispersion.folder import Dispersion as Dispersion
    from rdvopt.studies.matrix.cheapest import Leg as Leg
    from rdvopt.studies.matrix.run import Matrix as Matrix
    from rdvopt.studies.matrix.run import matrix as matrix
    from rdvopt.studies.mission.dispersion import MissionDispersion as MissionDispersion
    from rdvopt.studies.mission.folder import Mission as Mission
    from rdvopt.studies.mission.reader import load_mission as load_mission
    from rdvopt.studies.mission.run import mission as mission
    from rdvopt.studies.row import Row as Row
    from rdvopt.studies.sweep import sweep as sweep
    from rdvopt.studies.tour.outcome import Tour as Tour
    from rdvopt.studies.tour.run import tour as tour
    from rdvopt.studies.underway import disperse as disperse
    from rdvopt.studies.underway import replan as replan
    from rdvopt.studies.windows.run import windows as windows
    from rdvopt.studies.windows.window import LaunchWindow as LaunchWindow

_MODULE_OF = {
    "Case": "case",
    "case_from_mapping": "case",
    "load_case": "case",
    "load_example": "api.cases",
    "estimate": "api.planners",
    "iterate": "api.planners",
    "refine_lambert": "api.planners",
    "optimize": "api.planners",
    "propagate": "api.planners",
    "replan": "studies.underway",
    "disperse": "studies.underway",
    "Dispersion": "studies.dispersion.folder",
    "Result": "results.result",
    "load_result": "results.reader",
    "sweep": "studies.sweep",
    "batch": "studies.batch",
    "matrix": "studies.matrix.run",
    "Row": "studies.row",
    "Matrix": "studies.matrix.run",
    "Leg": "studies.matrix.cheapest",
    "tour": "studies.tour.run",
    "Tour": "studies.tour.outcome",
    "mission": "studies.mission.run",
    "Mission": "studies.mission.folder",
    "MissionDispersion": "studies.mission.dispersion",
    "load_mission": "studies.mission.reader",
    "windows": "studies.windows.run",
    "LaunchWindow": "studies.windows.window",
    "RdvoptError": "errors",
    "InputError": "errors",
    "NoPlanError": "errors",
    "ReentryError": "errors",
}


def _write_report(result: "Result", folder: Path) -> Path:
    from rdvopt.reports.folder import write_report
    from rdvopt.results.reflight import fly_again

    return write_report(fly_again(result), folder)


_results.report_writer = _write_report

if not TYPE_CHECKING:  # a type checker that saw these would accept any misspelt name
    __all__ = ["__version__", *_MODULE_OF]

    def __getattr__(name):
        if name not in _MODULE_OF:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)

    def __dir__():
        return __all__
