import os
import threading

import pytest

from rdvopt import InputError
from rdvopt.files.plain.atomic import check_file, check_folder, replacing, write_text
from rdvopt.files.plain.csv_writer import cell_text, write_csv
from tests.surface import read_csv


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(path) as file:
        file.write("half of the new")
        raise KeyboardInterrupt
    assert [(found.name, found.read_text()) for found in tmp_path.iterdir()] == [("table.csv", "old")]


def test_a_link_stays_a_link(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "real")
    write_text(tmp_path / "link", "new")
    assert (tmp_path / "link").is_symlink()
    assert (tmp_path / "real").read_text() == "new"


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    pipe, received = tmp_path / "pipe", []
    os.mkfifo(pipe)
    reader = threading.Thread(target=lambda: received.append(pipe.read_text()), daemon=True)
    reader.start()
    write_text(pipe, "through")
    reader.join(10)
    assert received == ["through"]
    assert pipe.is_fifo()


def test_checking_a_new_folder_makes_nothing(tmp_path):
    check_folder(tmp_path / "a" / "b")
    assert not list(tmp_path.iterdir())


def test_a_file_in_the_way_and_a_folder_in_the_way_are_refused(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="a file is in the place of a folder"):
        check_folder(tmp_path / "file" / "inside")
    with pytest.raises(InputError, match="it is a folder"):
        check_file(tmp_path)


@pytest.mark.parametrize("text", ["=1+1", "+SUM(A1)", "-2+3", "@A1", " =1", "\t=1", "-1 cmd|' /C calc'!A0"])
def test_a_formula_stays_text(text):
    assert cell_text(text) == f"'{text}"


def test_csv_keeps_numbers_quantities_and_awkward_text(tmp_path):
    row = [0.1 + 0.2, -3, True, None, "-1.5 deg", 'a, "b"\nc']
    write_csv(tmp_path / "t.csv", list("abcdef"), [row])
    expected = ["0.30000000000000004", "-3", "true", "", "-1.5 deg", 'a, "b"\nc']
    assert list(read_csv(tmp_path / "t.csv")[0].values()) == expected


@pytest.mark.skipif(not hasattr(os, "O_TMPFILE"), reason="only Linux has files with no name")
@pytest.mark.parametrize("may_link", [True, False])
def test_a_file_has_no_name_until_it_is_whole(tmp_path, monkeypatch, may_link):
    def refuse(*args, **kwargs):
        raise PermissionError

    if not may_link:
        monkeypatch.setattr(os, "link", refuse)
    with replacing(tmp_path / "table.csv") as file:
        file.write("a,b\n")
        file.flush()
        assert list(tmp_path.iterdir()) == []
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("table.csv", "a,b\n")]
