"""Orbit mean-elements messages that hold SGP4 elements."""

from rdvopt.errors import InputError
from rdvopt.files.orbit_files.element_set import ElementSet, catalogue_number
from rdvopt.files.orbit_files.message import Message
from rdvopt.files.orbit_files.tle import XP_PROBLEM
from rdvopt.files.plain.epochs import parse_epoch, utc_day
from rdvopt.files.plain.text import shown


def read_omm(message: Message) -> ElementSet:
    """CelesTrak's CSV and JSON leave out the four keywords that never change, so those have defaults."""
    message.require("CENTER_NAME", "EARTH", default="EARTH")
    message.require("MEAN_ELEMENT_THEORY", "SGP4", "SGP/SGP4", default="SGP4")
    message.require("REF_FRAME", "TEME", default="TEME")
    message.require("TIME_SYSTEM", "UTC", default="UTC")
    if message.fields.get("EPHEMERIS_TYPE") == "4":
        raise message.error("EPHEMERIS_TYPE", XP_PROBLEM)
    stated = message.fields.get("NORAD_CAT_ID", "")
    number = catalogue_number(stated.removesuffix(".0")) if stated else None
    if stated and number is None:
        raise message.error("NORAD_CAT_ID", f"{shown(stated)} is neither digits nor an Alpha-5 number")
    epoch_text = message.text("EPOCH")
    try:
        mjd, fraction = utc_day(parse_epoch(epoch_text))
    except InputError as error:
        raise message.error("EPOCH", error) from None
    elements = ElementSet(
        number,
        message.name("OBJECT_NAME"),
        message.name("OBJECT_ID"),
        mjd,
        fraction,
        message.number("MEAN_MOTION", "rev/day"),
        message.number("ECCENTRICITY"),
        message.number("INCLINATION", "deg"),
        message.number("RA_OF_ASC_NODE", "deg"),
        message.number("ARG_OF_PERICENTER", "deg"),
        message.number("MEAN_ANOMALY", "deg"),
        message.number("BSTAR", "1/er"),
    )
    if fault := elements.fault():
        raise message.error(*fault)
    return elements
