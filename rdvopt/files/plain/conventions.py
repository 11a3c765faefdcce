"""Words by which a table names a frame or a time scale. Most cannot be used, but none may be passed over."""

import re

from rdvopt.files.plain.epochs import SCALE_NAMES

_FRAME = re.compile(
    r"RTN|RSW|RIC|QSW|UVW|VN[BC]|TNW|NTW|LVLH|VVLH|HILL|BODY|EC(I|EF|F|R)|[GI]CR[FS]|ITR[FS][-_ ]?\d*|"
    r"(EME|M?J)2(000|K)(EQ|EC)?|TEME|[TM]OD|[TM]OE|PEF|ENU|NED",
    re.I,
)
_OTHER_SCALE = re.compile(
    r"TDBG?|TC[BG]|UT[12]?|A\.?1|MET|LOCAL|LCLG|ZULU|(UTC|GMT) ?[-+][\d:]+|CES?T|[ECMP][SD]T|[BIJK]ST|MSK",
    re.I,
)


def names_frame(word: str) -> bool:
    return _FRAME.fullmatch(word) is not None


def names_time_scale(word: str) -> bool:
    """Time zones count too."""
    return word.upper() in SCALE_NAMES or _OTHER_SCALE.fullmatch(word) is not None
