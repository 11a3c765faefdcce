"""``report.html``: one page that needs no other file and no network."""

import base64
from collections.abc import Sequence
from importlib import resources

import jinja2

from rdvopt.reports import facts, tables
from rdvopt.reports.figures import Picture
from rdvopt.results.reflight import Reflight

_TONES = {"converged": "good", "arrives": "good", "estimate": "caution"}


def render_page(reflight: Reflight, pictures: Sequence[Picture]) -> str:
    result = reflight.result
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
    template = environment.from_string(resources.files(__package__).joinpath("page.html").read_text("utf-8"))
    return template.render(
        result=result,
        reflight=reflight,
        tone=_TONES.get(result.status, "bad"),
        outcome=facts.outcome(result),
        details=facts.details(result),
        assumptions=facts.assumptions(result),
        burns=tables.burns_table(result),
        elements=tables.elements_table(reflight.initial),
        parameters=tables.parameters_table(result),
        deviations=tables.deviations_table(result),
        history=tables.history_table(result),
        pictures=pictures,
    )
