"""The site file: its schema, and loading it."""

from mgmodel.site.loading import load_site
from mgmodel.site.schema import Site

__all__ = ["Site", "load_site"]
