"""A result as tables of text, which the console and the page both show."""

import math
from collections.abc import Sequence

from rdvopt.orbits.elements import Elements
from rdvopt.reports.text import Table
from rdvopt.results.document import in_degrees
from rdvopt.results.reflight import InitialElements
from rdvopt.results.result import Result
from rdvopt.results.wording import hold_point_text, time_unit

# More burns than this do not fit side by side.
_MOST_BURNS_IN_A_ROW = 4


def fixed(value: float, decimals: int) -> str:
    """With no sign on a zero."""
    return f"{value:z.{decimals}f}"


def _element_cells(elements: Elements) -> list[str]:
    angles = (fixed(round(math.degrees(angle_rad), 4) % 360.0, 4) for angle_rad in elements[2:])
    return [fixed(float(elements.a_m), 1), fixed(float(elements.ecc), 7), *angles]


def elements_table(initial: Sequence[InitialElements]) -> Table | None:
    """The paper's Table 1."""
    rows = [
        row
        for craft, osculating, mean in initial
        for row in ([craft, "mean", *_element_cells(mean)], ["", "osculating", *_element_cells(osculating)])
    ]
    headings = ["", "", "a\nm", "e", "i\ndeg", "raan\ndeg", "argp\ndeg", "M\ndeg"]
    return Table("Elements at the epoch, in GCRF", headings, rows, labels=2) if rows else None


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
    rows = []
    for prediction in result.plan.iterations:
        da_m, *others = in_degrees(prediction.deviation).values()
        cells = (f"{value:z.2e}" for value in others)
        rows.append([fixed(da_m, 3), *cells, fixed(prediction.miss_m, 3)])
    headings = ["da\nm", "dex", "dey", "di\ndeg", "draan\ndeg", "du\ndeg", "miss\nm"]
    aim = "hold point" if hold_point_text(result.case.problem.hold_point) else "target"
    return (
        _by_prediction(result, f"Deviations at each prediction, chaser less {aim}", headings, rows)
        if rows
        else None
    )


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
