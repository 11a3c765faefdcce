import os
import threading

import pytest

from rdvopt import InputError
from rdvopt.files.plain.atomic import check_file, check_folder, replace_files
from rdvopt.files.plain.csv_writer import cell_text, csv_text
from tests.surface import read_csv


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


@pytest.fixture
def changes(tmp_path):
    """To a folder that holds a, b and c."""
    for name in "abc":
        (tmp_path / name).write_text("old")
    return {tmp_path / "a": "new", tmp_path / "b": None, tmp_path / "c": b"new", tmp_path / "d": iter("new")}


def test_files_are_replaced_deleted_and_added(tmp_path, changes):
    replace_files(changes)
    assert contents(tmp_path) == dict.fromkeys("acd", "new")


@pytest.mark.parametrize("has_nameless_files", [True, False])
def test_an_interrupted_write_leaves_the_old_files_and_nothing_else(
    tmp_path, changes, monkeypatch, has_nameless_files
):
    def interrupted():
        yield "half of the new"
        raise KeyboardInterrupt

    if not has_nameless_files:
        monkeypatch.delattr(os, "O_TMPFILE", raising=False)
    with pytest.raises(KeyboardInterrupt):
        replace_files(changes | {tmp_path / "d": interrupted()})
    assert contents(tmp_path) == dict.fromkeys("abc", "old")


@pytest.mark.parametrize("failing", range(6))
def test_a_move_that_fails_is_undone_and_two_runs_are_never_mixed(tmp_path, changes, monkeypatch, failing):
    moves, move = iter(range(100)), os.replace

    def watched(source, target):
        if next(moves) == failing:
            raise PermissionError(13, "it is open in a spreadsheet")
        move(source, target)
        seen = {name: text for name, text in contents(tmp_path).items() if name[0] != "."}
        assert len(set(seen.values())) <= 1 and ("a" not in seen or len(seen) == 3)

    monkeypatch.setattr(os, "replace", watched)
    with pytest.raises(InputError, match="open in a spreadsheet"):
        replace_files(changes)
    assert contents(tmp_path) == dict.fromkeys("abc", "old")


def test_a_write_that_fails_leaves_no_new_folder(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="a file is in the place of a folder"):
        replace_files({tmp_path / "a/b/c": "new", tmp_path / "file/d": "new"})
    assert contents(tmp_path) == {"file": ""}


def test_more_files_are_replaced_together_than_may_be_open(tmp_path):
    resource = pytest.importorskip("resource")
    usual = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (256, usual[1]))
    try:
        replace_files({tmp_path / str(number): "new" for number in range(300)})
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, usual)
    assert list(contents(tmp_path).values()) == ["new"] * 300


def test_a_link_stays_a_link(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "real")
    replace_files({tmp_path / "link": "new"})
    assert (tmp_path / "link").is_symlink()
    assert (tmp_path / "real").read_text() == "new"


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    pipe, received = tmp_path / "pipe", []
    os.mkfifo(pipe)
    reader = threading.Thread(target=lambda: received.append(pipe.read_text()), daemon=True)
    reader.start()
    replace_files({pipe: "through"})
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
    replace_files({tmp_path / "t.csv": csv_text(list("abcdef"), [row])})
    expected = ["0.30000000000000004", "-3", "true", "", "-1.5 deg", 'a, "b"\nc']
    assert list(read_csv(tmp_path / "t.csv")[0].values()) == expected


@pytest.mark.skipif(not hasattr(os, "O_TMPFILE"), reason="only Linux has files with no name")
@pytest.mark.parametrize("may_link", [True, False])
def test_a_file_has_no_name_until_it_is_whole(tmp_path, monkeypatch, may_link):
    def refuse(*args, **kwargs):
        raise PermissionError

    if not may_link:
        monkeypatch.setattr(os, "link", refuse)

    def lines():
        yield "a,b\n"
        assert list(tmp_path.iterdir()) == []

    replace_files({tmp_path / "table.csv": lines()})
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("table.csv", "a,b\n")]
