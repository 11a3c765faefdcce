"""A result as tables of text, which the console and the page both show."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import product

from rdvopt.orbits.elements import Elements
from rdvopt.reports.text import Table
from rdvopt.results.document import in_degrees
from rdvopt.results.history import History, deviations
from rdvopt.results.reflight import InitialElements
from rdvopt.results.result import Result
from rdvopt.results.wording import clock_text, hold_point_text, time_unit

# More burns than this do not fit side by side.
_MOST_BURNS_IN_A_ROW = 4


def fixed(value: float, decimals: int) -> str:
    """With no sign on a zero, and a dash for what has no value."""
    return "-" if math.isnan(value) else f"{value:z.{decimals}f}"


def _km(length_m: float) -> str:
    return fixed(length_m / 1e3, 3)


_COLUMNS: dict[str, tuple[str, Callable[[float], str]]] = {
    **{f"{name}altitude_m": (f"{name[:-1] or 'altitude'}\nkm", _km) for name in ("", "perigee_", "apogee_")},
    **{f"{name}_deg": (f"{name}\ndeg", partial(fixed, decimals=4)) for name in ("i", "ix", "iy", "raan")},
    "e": ("e", partial(fixed, decimals=6)),
    "ltan_h": ("ltan", clock_text),
    "longitude_deg": ("longitude\ndeg E", partial(fixed, decimals=4)),
}


def _element_cells(elements: Elements) -> list[str]:
    angles = (fixed(round(math.degrees(angle_rad), 4) % 360.0, 4) for angle_rad in elements[2:])
    return [fixed(float(elements.a_m), 1), fixed(float(elements.ecc), 7), *angles]


def elements_table(initial: Sequence[InitialElements]) -> Table | None:
    """The paper's Table 1."""
    rows = [
        row
        for craft, osculating, mean in map(InitialElements.from_x_axis, initial)
        for row in ([craft, "mean", *_element_cells(mean)], ["", "osculating", *_element_cells(osculating)])
    ]
    headings = ["", "", "a\nm", "e", "i\ndeg", "raan\ndeg", "argp\ndeg", "M\ndeg"]
    title = "Elements at the epoch, in GCRF"
    if any("-" in row for row in rows):
        title += ". With no raan, argp is counted from the x axis"
    return Table(title, headings, rows, labels=2) if rows else None


def orbits_table(history: History | None) -> Table | None:
    """In the words that suit these orbits."""
    if history is None:
        return None
    ends, labels = history.at_ends(), product(("Chaser", "Target"), ("start", "arrival"))
    rows = [
        [craft * (when == "start"), when, *(_COLUMNS[key][1](value) for key, value in values.items())]
        for values, (craft, when) in zip(ends, labels, strict=False)
    ]
    return Table("Mean orbits", ["", "", *(_COLUMNS[key][0] for key in ends[0])], rows, labels=2)


def parameters_table(result: Result) -> Table | None:
    """The paper's ten parameters, by pair of burns."""
    if result.plan.parameters is None:
        return None
    values = in_degrees(result.plan.parameters)
    rows = [
        [
            name,
            fixed(values[f"da{pair}_m"], 1),
            fixed(values[f"di{pair}_deg"], 5),
            fixed(values[f"draan{pair}_deg"], 5),
            fixed(values[f"k{pair}"], 7),
            fixed(values[f"k{pair + 2}"], 7),
        ]
        for pair, name in ((1, "First"), (2, "Second"))
    ]
    headings = ["Pair", "da\nm", "di\ndeg", "draan\ndeg", "k1, k2", "k3, k4"]
    return Table("The ten parameters", headings, rows, labels=1)


def _by_prediction(result: Result, title: str, headings: list[str], rows: list[list[str]]) -> Table:
    """Each row after its prediction's number, and after its search where there were several."""
    searches = [prediction.search or "" for prediction in result.plan.iterations]
    if len(set(searches)) == 1:
        return Table(title, ["", *headings], [[str(number), *row] for number, row in enumerate(rows)])
    labelled = [[str(number), searches[number], *row] for number, row in enumerate(rows)]
    return Table(title, ["", "search", *headings], labelled, labels=2)


def deviations_table(result: Result) -> Table | None:
    """The paper's Table 2."""
    rows, each = [], deviations(result)
    if not each:
        return None
    for prediction, deviation in zip(result.plan.iterations, each, strict=True):
        cells = (fixed(value, 3) if key == "da_m" else f"{value:z.2e}" for key, value in deviation.items())
        rows.append([*cells, fixed(prediction.miss_m, 3)])
    headings = [key.replace("_", "\n") for key in (*each[0], "miss_m")]
    aim = "hold point" if hold_point_text(result.case.problem.hold_point) else "target"
    title = f"Deviations at each prediction, chaser less {aim}" if each[0] else "The miss at each prediction"
    return _by_prediction(result, title, headings, rows)


def history_table(result: Result) -> Table | None:
    """The paper's Table 3; for a plan of many burns, their number and sum alone."""
    flights = [prediction.burns for prediction in result.plan.iterations]
    unit = time_unit(result.case.problem.duration_s)
    most = max(map(len, flights), default=0)
    if not most or len(flights) == 1:
        return None
    if most > _MOST_BURNS_IN_A_ROW:
        headings, middles = ["burns"], [[str(len(burns))] for burns in flights]
    else:
        headings = [
            name for burn in range(1, most + 1) for name in (f"t{burn}\n{unit.symbol}", f"dv{burn}\nm/s")
        ]
        middles = [
            [cell for burn in burns for cell in (fixed(burn.t_s / unit.size_s, 4), fixed(burn.dv_mps, 3))]
            + [""] * 2 * (most - len(burns))
            for burns in flights
        ]
    rows = [
        [*middle, fixed(sum(burn.dv_mps for burn in burns), 4)]
        for middle, burns in zip(middles, flights, strict=True)
    ]
    return _by_prediction(result, "Burns at each prediction", [*headings, "sum\nm/s"], rows)
