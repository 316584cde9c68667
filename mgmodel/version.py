"""The release's number. The package's metadata, `--version`, plans and pages all take it from here."""

__version__ = "0.3.0"
