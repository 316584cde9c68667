"""How scenarios are drawn and reduced."""

from mgmodel.site.base import Section


class Uncertainty(Section):
    """How scenarios are drawn around the forecast, and reduced."""
