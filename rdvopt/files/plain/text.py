"""Users' files as text: the one place that opens, limits and decodes them, and words their errors."""

import codecs
import difflib
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rdvopt.errors import InputError

MEGABYTE = 1_000_000
# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_PACKED = {
    b"\x1f\x8b": "is compressed with gzip; unpack it first",
    b"PK\x03\x04": "is a zip archive or a workbook; unpack it, or save it as CSV",
}
_XML_ENCODING = re.compile(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]{1,30})[\"']")


def read_text(path: str | Path, limit_bytes: int = 10 * MEGABYTE, notes: list[str] | None = None) -> str:
    """A file's text, with ``\\n`` line ends and no byte-order mark.

    Bytes that break UTF-8 are taken for Windows-1252, and ``notes`` is told. Digits and keywords are
    ASCII in every code page, so a wrong guess can garble a name, but cannot change a figure.
    """
    with _opened(path) as file:
        data = file.read(limit_bytes + 1)
    if len(data) > limit_bytes:
        raise _too_large(path, limit_bytes)
    text = _decode(data, str(path), [] if notes is None else notes)
    if not text or text.isspace():
        raise InputError(f"{path}: the file is empty")
    return text


def stream_lines(path: str | Path, limit_bytes: int) -> Iterator[str]:
    """The lines of a file that may be too large to hold. Bytes of an unknown code page become U+FFFD."""
    with _opened(path) as file:
        text = io.TextIOWrapper(file, _encoding(file.peek(400), str(path)), errors="replace")
        length = 0
        while line := text.readline(MEGABYTE):
            if (length := length + len(line)) > limit_bytes:
                raise _too_large(path, limit_bytes)
            yield line.lstrip("\ufeff")


@contextmanager
def _opened(path: str | Path) -> Iterator[io.BufferedReader]:
    if "\0" in str(path):
        raise InputError(f"{shown(path)} is not a file's name")
    try:
        with Path(path).open("rb") as file:
            yield file
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}") from None


def _too_large(path: str | Path, limit_bytes: int) -> InputError:
    return InputError(f"{path}: the file is larger than the limit of {limit_bytes / MEGABYTE:g} MB")


def _encoding(data: bytes, label: str) -> str:
    for magic, advice in _PACKED.items():
        if data.startswith(magic):
            raise InputError(f"{label}: the file {advice}")
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Unmarked UTF-16 of mostly ASCII text has a zero in every other byte.
    head = data[:400]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[0::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2:
            return encoding
    declared = _XML_ENCODING.match(head)
    if declared is not None:
        # The declaration was just read as ASCII, so one that says UTF-16 is left over from an earlier save.
        with suppress(LookupError, ValueError):
            if b"<?xml".decode(name := declared[1].decode()) == "<?xml":
                return name
    return "utf-8"


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("rdvopt-cp1252", _as_windows_1252)


def _decode(data: bytes, label: str, notes: list[str]) -> str:
    encoding = _encoding(data, label)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        problem = f"byte 0x{data[error.start]:02X} is not {encoding.upper()} text"
        if encoding.lower() != "utf-8":
            raise error_at(label, line, f"{problem}; save the file as UTF-8") from None
        text = data.decode(encoding, "rdvopt-cp1252")
        notes.append(
            f"{one_line(Path(label).name)}, line {line}: {problem}, and was read as Windows-1252. "
            "If a name looks wrong, save the file as UTF-8."
        )
    if "\0" in text:
        raise InputError(f"{label}: the file is binary, not text")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if text.startswith("```"):  # copied from a README or a chat with its fence
        text = re.sub(r"(?m)^```\w*[ \t]*$", "", text)
    # Files joined end to end have marks inside, web pages leave no-break spaces, and DOS ends with Ctrl-Z.
    return text.replace("\ufeff", "").replace("\xa0", " ").removesuffix("\x1a")


def error_at(label: str | Path, line: int | None, problem: object) -> InputError:
    """An error that names a file and, where it is known, the line."""
    return InputError(f"{label}, line {line}: {problem}" if line else f"{label}: {problem}")


@contextmanager
def blaming(label: str | Path, line: int | None) -> Iterator[None]:
    """Put a file and a line in front of any ``InputError``."""
    try:
        yield
    except InputError as error:
        raise error_at(label, line, error) from None


def shown(value: object, width: int = 60) -> str:
    """A user's value, fit to quote in a one-line message."""
    if isinstance(value, dict):
        return "a mapping"
    if isinstance(value, list | tuple):
        return f"a list of {len(value)}"
    if value is None:
        return "an empty value"
    text = str(value)
    return repr(text if len(text) <= width else text[: width - 3] + "...")


def suggestion(word: str, known: Iterable[str]) -> str:
    """`` (did you mean ...?)`` for the known word nearest to a mistyped one; empty if none is near."""
    folded = {name.casefold(): name for name in known}
    near = difflib.get_close_matches(word[:60].casefold(), folded, n=1)
    return f" (did you mean {folded[near[0]]!r}?)" if near else ""


def one_line(text: object, width: int = 200) -> str:
    """A name from a file, with single spaces and only printable characters."""
    words = " ".join(str(text).split())[:width]
    return words if words.isprintable() else "".join(filter(str.isprintable, words))
