"""A self-contained HTML page from a template."""

import base64
import gzip
from functools import cache
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined

from mgmodel import __version__
from tasks.outputs.report.words import money

_templates = Environment(
    loader=PackageLoader("tasks.outputs.report"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def number(value: float | None, digits: int = 0) -> str:
    """Such as 1,234.5, or n/a."""
    return "n/a" if value is None else f"{round(value, digits) + 0.0:,.{digits}f}"


def percent(share: float | None, digits: int = 0) -> str:
    """Such as 12 %, or n/a."""
    return "n/a" if share is None else f"{number(100 * share, digits)} %"


_templates.filters.update(money=money, number=number, percent=percent)


@cache
def _packed_plotly() -> str:
    """Every page carries plotly.js so that it works offline. Packed, it takes 2 MB and not 5."""
    script = files("plotly").joinpath("package_data/plotly.min.js").read_bytes()
    return base64.b64encode(gzip.compress(script, 5, mtime=0)).decode()


def render(template: str, **values: object) -> str:
    """The page that a template makes of these values."""
    return _templates.get_template(template).render(plotly=_packed_plotly(), version=__version__, **values)
