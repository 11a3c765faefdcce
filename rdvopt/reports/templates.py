"""Pages that need no other file and no network. Each template extends ``base.html``, and uses ``macros.html``."""

import base64

import jinja2

_SHARED = "rdvopt.reports"


def render(package: str, template: str, /, **values: object) -> str:
    """Fill in the template that lies in the package's folder. Every value is escaped."""
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader([jinja2.PackageLoader(name, "") for name in (package, _SHARED)]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
    return environment.get_template(template).render(values)
