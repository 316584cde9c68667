"""Tables whose makers are known by their headers. Each function gives an `Export`, or None for another's table."""

from tasks.inputs.sources.base import Document
from tasks.inputs.sources.exports import meters, nasa_power, noaa_lcd, open_meteo_csv, solar_resource
from tasks.inputs.sources.exports.base import Export

_MAKERS = (
    meters.campbell,
    meters.sma,
    meters.spanish_distributor,
    nasa_power.nasa_power,
    noaa_lcd.noaa_lcd,
    solar_resource.nsrdb,
    solar_resource.pvgis_typical_year,
    solar_resource.solcast,
)


def export_of(document: Document) -> Export:
    """The document's table, with the conventions of its maker if that is known."""
    if export := open_meteo_csv.open_meteo(document):  # first, as its file may hold several tables
        return export
    return next(filter(None, (maker(document.table) for maker in _MAKERS)), Export(document.table))
