import codecs
import gzip

import pytest

from rdvopt.case import load_case
from rdvopt.files.plain.text import read_text, stream_lines
from tests.files.samples import CASE, case_with_file, element_file, refused, write

TEXT = "i: 51.6°\nname: Zarya\n"


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_every_encoding_and_line_end_gives_the_same_text(tmp_path, encoding, end):
    path = write(tmp_path, TEXT.replace("\n", end).encode(encoding))
    assert read_text(path) == TEXT
    assert "".join(stream_lines(path, 1000)) == TEXT


def test_files_joined_end_to_end_lose_their_inner_marks(tmp_path):
    assert read_text(write(tmp_path, 2 * (codecs.BOM_UTF8 + b"a\n"))) == "a\na\n"


@pytest.mark.parametrize(
    ("declared", "actual"), [("ISO-8859-1", "latin-1"), ("UTF-16", "utf-8"), ("hex", "utf-8")]
)
def test_an_xml_declaration_is_followed_where_it_can_be_true(tmp_path, declared, actual):
    text = f'<?xml version="1.0" encoding="{declared}"?><a>é</a>'
    assert read_text(write(tmp_path, text.encode(actual))) == text


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b" \r\n", "empty"),
        ("a: 1\nb: 2".encode("utf-16")[:-1], "line 2: byte 0x32 is not UTF-16"),
        (gzip.compress(b"a", mtime=0), "gzip"),
        (b"some\0thing else", "binary"),
        (b"x" * 1001, "limit of 0.001 MB"),
    ],
)
def test_what_is_not_text_is_refused_with_its_cause(tmp_path, data, cause):
    with refused("input.txt", cause):
        read_text(write(tmp_path, data), 1000)


def test_a_missing_file_and_a_folder_are_refused(tmp_path):
    with refused("nothing.txt", "no such file"):
        read_text(tmp_path / "nothing.txt")
    with refused("cannot be read"):
        read_text(tmp_path)


def test_a_stream_stops_at_its_limit(tmp_path):
    with refused("larger than the limit"):
        list(stream_lines(write(tmp_path, "line\n" * 300), 1000))


def test_windows_1252_is_read_with_a_note(tmp_path):
    text = CASE.replace(" deg", "°").replace("m2/kg", "m²/kg").replace("sample", "Pléiades")
    legacy, clean = (load_case(write(tmp_path, text.encode(code))) for code in ("cp1252", "utf-8"))
    assert legacy.document == clean.document
    assert "line 1: byte 0xE9" in legacy.notes[0] and not clean.notes
    case = case_with_file(
        tmp_path, element_file("csv", OBJECT_NAME="ØRSTED").encode("cp1252"), object="ørsted"
    )
    assert "Windows-1252" in case.notes[-1]


def test_a_stray_byte_leaves_the_rest_as_utf_8(tmp_path):
    assert read_text(write(tmp_path, "Заря: 51.6".encode() + b"\xb0")) == "Заря: 51.6°"


@pytest.mark.parametrize("code", ["cp1251", "gbk", "cp932"])
def test_another_code_page_changes_no_figure(tmp_path, code):
    text = CASE.replace("7000 km", "7000 km  # Заря")
    legacy, clean = (load_case(write(tmp_path, text.encode(each))) for each in (code, "utf-8"))
    assert legacy.document == clean.document
