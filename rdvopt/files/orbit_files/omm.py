"""Orbit mean-elements messages that hold SGP4 elements."""

from rdvopt.errors import InputError
from rdvopt.files.orbit_files.element_set import ElementSet, catalogue_number
from rdvopt.files.orbit_files.message import Message
from rdvopt.files.orbit_files.tle import theory_problem
from rdvopt.files.plain.epochs import parse_epoch, utc_day
from rdvopt.files.plain.text import shown

# The keywords that hold the numbers which SGP4 takes, in ``ElementSet``'s order, and their units.
ELEMENT_UNITS = {
    "MEAN_MOTION": "rev/day",
    "ECCENTRICITY": "",
    "INCLINATION": "deg",
    "RA_OF_ASC_NODE": "deg",
    "ARG_OF_PERICENTER": "deg",
    "MEAN_ANOMALY": "deg",
    "BSTAR": "1/er",
}
OTHER_KEYWORDS = (
    "OBJECT_NAME",
    "OBJECT_ID",
    "NORAD_CAT_ID",
    "EPOCH",
    "EPHEMERIS_TYPE",
    "CENTER_NAME",
    "MEAN_ELEMENT_THEORY",
    "REF_FRAME",
    "TIME_SYSTEM",
    "CX_X",
)


def read_omm(message: Message) -> ElementSet:
    """CelesTrak's CSV and JSON leave out the four keywords that never change, so those have defaults."""
    message.require("CENTER_NAME", "EARTH", default="EARTH")
    message.require("MEAN_ELEMENT_THEORY", "SGP4", "SGP/SGP4", "TLE", default="SGP4")
    message.require("REF_FRAME", "TEME", default="TEME")
    message.require("TIME_SYSTEM", "UTC", default="UTC")
    if problem := theory_problem(message.fields.get("EPHEMERIS_TYPE", "")):
        raise message.error("EPHEMERIS_TYPE", problem)
    stated = message.fields.get("NORAD_CAT_ID", "")
    number = catalogue_number(stated.removesuffix(".0")) if stated else None
    if stated and number is None:
        raise message.error("NORAD_CAT_ID", f"{shown(stated)} is neither digits nor an Alpha-5 number")
    epoch_text = message.text("EPOCH")
    try:
        mjd, fraction = utc_day(parse_epoch(epoch_text))
    except InputError as error:
        raise message.error("EPOCH", error) from None
    motion, ecc, inc, raan, argp, anomaly, bstar = map(message.number, ELEMENT_UNITS, ELEMENT_UNITS.values())
    names = number, message.name("OBJECT_NAME"), message.name("OBJECT_ID")
    elements = ElementSet(*names, mjd, fraction, motion, ecc, inc, raan, argp, anomaly, bstar)
    if fault := elements.fault():
        raise message.error(*fault)
    return elements
