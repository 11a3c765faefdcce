import numpy as np
import pytest

import rdvopt
from rdvopt.files.plain.csv_writer import csv_text
from rdvopt.results.burn_table import GCRF_COLUMNS, read_impulses
from tests.surface import flown, quick_case, quick_plan, read_csv

HEADER = "t_s,dv_r_mps,dv_t_mps,dv_n_mps\n"


@pytest.fixture
def edited(tmp_path):
    """The plan's impulses.csv with some columns dropped and some cells of its largest burn changed."""

    def edit(drop=(), **changes):
        quick_plan().save(tmp_path)
        rows = read_csv(tmp_path / "impulses.csv")
        largest = max(rows, key=lambda row: float(row["dv_mps"]))
        largest.update({name: change(largest[name]) for name, change in changes.items()})
        header = [name for name in rows[0] if name not in drop]
        (tmp_path / "edited.csv").write_text(
            csv_text(header, ([row[name] for name in header] for row in rows))
        )
        return tmp_path / "edited.csv"

    return edit


def test_the_file_gives_back_the_burns_to_the_last_bit(edited):
    plan = quick_plan()
    impulses = read_impulses(edited(), plan.case.problem).impulses
    assert [impulse.t_s for impulse in impulses] == plan.t_s.tolist()
    assert np.array_equal([impulse.vector_mps for impulse in impulses], plan.dv_gcrf_mps)


@pytest.mark.parametrize("drop", [(), GCRF_COLUMNS, ("t_s",), ("epoch", "dv_r_mps", "dv_t_mps", "dv_n_mps")])
def test_either_copy_of_time_and_vector_arrives(edited, drop):
    result = rdvopt.propagate(quick_case(), edited(drop))
    assert result.converged
    assert all("at speed" in note for note in result.notes)


def test_the_file_arrives_after_a_european_spreadsheet(edited):
    path = edited()
    rows = [line.split(",") for line in path.read_text().splitlines()]
    numeric = [index for index, name in enumerate(rows[0]) if name == "t_s" or name.endswith("_mps")]
    for row in rows[1:]:
        for index in numeric:
            row[index] = f"{float(row[index]):.10g}".replace(".", ",")
    path.write_text("".join(";".join(row) + "\r\n" for row in rows), encoding="utf-16", newline="")
    assert rdvopt.propagate(quick_case(), path).converged


@pytest.mark.parametrize(
    ("column", "message"),
    [("dv_t_mps", "size is"), ("dv_x_mps", "size is"), ("dv_mps", "size is"), ("t_s", "but the epoch is")],
)
def test_an_edit_of_one_copy_is_refused(edited, column, message):
    with pytest.raises(rdvopt.InputError, match=rf"edited\.csv, line \d: .*{message}"):
        rdvopt.propagate(quick_case(), edited(**{column: lambda cell: float(cell) + 0.1}))


def test_an_edit_that_keeps_the_size_gets_a_note(edited):
    result = rdvopt.propagate(quick_case(), edited(dv_t_mps=lambda cell: -float(cell)))
    assert "The GCRF columns were flown" in result.notes[0]


def test_rows_are_flown_in_time_order_and_may_sit_on_the_ends(tmp_path):
    result = flown(tmp_path, quick_case(), (172800, 0, 2, 0), (0, 1, 0, 0))
    assert result.t_s.tolist() == [0.0, 172800.0]
    assert result.dv_rtn_mps.tolist() == [[1, 0, 0], [0, 2, 0]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + "-1,0,1,0", "line 2: the burn at -1 s is outside the flight"),
        (HEADER + "172801,0,1,0", "outside the flight, 0 to 172800 s"),
        (HEADER + "5,0,nan,0", "dv_t_mps: 'nan' is not a finite number"),
        (HEADER + "5,0,,1", "dv_t_mps is empty"),
        (HEADER + "5,0,1e300,0", "above the limit"),
        (HEADER + "5,,,", "neither RTN nor GCRF"),
        (HEADER + ",0,1,0", "neither a t_s nor an epoch"),
        ("t_s,dv_r_kmps,dv_t_kmps,dv_n_kmps\n5,0,1,0", "did you mean 'dv_r_mps'"),
        ("t_s,dv_t_mps\n5,1", "needs the columns"),
    ],
)
def test_a_bad_list_is_refused(tmp_path, text, message):
    (tmp_path / "bad.csv").write_text(text)
    with pytest.raises(rdvopt.InputError, match=message):
        read_impulses(tmp_path / "bad.csv", quick_case().problem)
