"""Pages that need no other file and no network. Each template extends ``base.html``, and uses ``macros.html``."""

import base64
from collections.abc import Sequence

import jinja2

from rdvopt._version import __version__
from rdvopt.files.plain.atomic import Content
from rdvopt.reports.drawing import Picture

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
    return environment.get_template(template).render(values, version=__version__)


def page_files(
    package: str, template: str, pictures: Sequence[Picture], /, **values: object
) -> dict[str, Content]:
    """A study's page, under its template's name, and each of its figures beside it."""
    page = render(package, template, pictures=pictures, **values)
    return {template: page, **picture_files(pictures)}


def picture_files(pictures: Sequence[Picture]) -> dict[str, Content]:
    return {f"{picture.name}.png": picture.png for picture in pictures}
