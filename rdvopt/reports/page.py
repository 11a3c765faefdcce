"""``report.html``: one page that needs no other file and no network."""

from collections.abc import Sequence

from rdvopt.reports import facts, tables
from rdvopt.reports.burn_list import burns_table
from rdvopt.reports.drawing import Picture
from rdvopt.reports.templates import render
from rdvopt.results.reflight import Reflight

_TONES = {"converged": "good", "arrives": "good", "estimate": "caution"}


def render_page(reflight: Reflight, pictures: Sequence[Picture]) -> str:
    result = reflight.result
    cautions = facts.cautions(result)
    return render(
        "rdvopt.reports",
        "page.html",
        result=result,
        reflight=reflight,
        tone=_TONES.get(result.status, "bad"),
        warnings=[*cautions, *reflight.warnings],
        notes=[note for note in result.notes if note not in cautions],
        outcome=facts.outcome(result),
        details=facts.details(result),
        assumptions=facts.assumptions(result),
        burns=burns_table(result),
        elements=tables.elements_table(reflight.initial),
        orbits=tables.orbits_table(reflight.history),
        parameters=tables.parameters_table(result),
        deviations=tables.deviations_table(result),
        history=tables.history_table(result),
        pictures=pictures,
    )
