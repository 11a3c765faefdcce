"""What the OEM, OPM and OCM writers share: the keyword-value lines of CCSDS 502.0."""

import textwrap
import unicodedata
from datetime import UTC, datetime
from typing import NamedTuple

from rdvopt._version import __version__
from rdvopt.case import CraftInfo

# The standard allows lines of 254 printable ASCII characters.
_COMMENT_WIDTH = 110
_LONGEST_VALUE = 200


class Heading(NamedTuple):
    """What a message says of the result that it was written from."""

    status: str
    verdict: str
    summary: str
    is_sound: bool
    is_plain_coast: bool


def _ascii(text: str) -> str:
    """One line of printable ASCII: accents are dropped, and any other foreign character becomes ``?``."""
    letters = (letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))
    return "".join(letter if " " <= letter <= "~" else "?" for letter in " ".join("".join(letters).split()))


def comments(*texts: str) -> list[str]:
    return [f"COMMENT {line}" for text in texts for line in textwrap.wrap(_ascii(text), _COMMENT_WIDTH)]


def header(heading: Heading, kind: str, *remarks: str) -> list[str]:
    """The message's header. Its first comment is the verdict."""
    return [
        f"CCSDS_{kind}_VERS = {'3.0' if kind == 'OCM' else '2.0'}",
        *comments(heading.verdict, heading.summary, *remarks),
        f"CREATION_DATE = {datetime.now(UTC):%Y-%m-%dT%H:%M:%S}",
        f"ORIGINATOR = rdvopt {__version__}",
    ]


def free_text(text: str) -> str:
    """Square brackets would be read as a unit."""
    return _ascii(text)[:_LONGEST_VALUE].replace("[", "(").replace("]", ")").strip() or "UNKNOWN"


def arc_comments(heading: Heading, is_thrusting: bool) -> list[str]:
    thrust = "A finite burn: the engine thrusts throughout this segment."
    return comments(*[heading.verdict] * (not heading.is_sound), *[thrust] * is_thrusting)


def object_name(heading: Heading, chaser: CraftInfo) -> str:
    """Programs drop comments, so a plan that does not arrive says so in the object's name as well."""
    flag = "" if heading.is_sound or heading.is_plain_coast else f" ({heading.status.upper()})"
    return f"{free_text(chaser.name or 'CHASER')}{flag}"


def metadata(heading: Heading, chaser: CraftInfo) -> list[str]:
    return [
        f"OBJECT_NAME = {object_name(heading, chaser)}",
        f"OBJECT_ID = {free_text(chaser.object_id or 'UNKNOWN')}",
        "CENTER_NAME = EARTH",
        "REF_FRAME = GCRF",
        "TIME_SYSTEM = UTC",
    ]
