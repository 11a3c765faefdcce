import pytest

from rdvopt.files.plain.epochs import parse_epoch
from rdvopt.files.plain.header import Columns
from rdvopt.files.plain.table import parse_table, read_table
from tests.files.samples import refused, write

COLUMNS = Columns.named(numbers=["t_s", "a", "b", "c", "duration"], texts=["name"])
ROWS = [{"name": "a b", "t_s": "1.5"}, {"name": "c", "t_s": "2e-3"}]


@pytest.mark.parametrize("required", [(), ("name", "t_s")])
@pytest.mark.parametrize(
    "text",
    [
        "name,t_s\na b,1.5\nc,2e-3",
        "name;t_s\na b;1,5\nc;2e-3\n",
        "sep=;\nname;t_s;;\na b;1,5;;\n;;;\nc;2e-3;;\n",
        "Burns of March,\n\nname,t_s\na b,1.5\n# a remark\nc,2e-3\n",
        ' name \t t_s \n"a b"\t1.5 \nname\tt_s\nc\t2e-3\n',
        "# name,t_s\na b,1.5\nc,2e-3\n",
        "# name t_s\na b,1.5\nc,2e-3\n",
        'name   t_s\n"a b"  1.5\n  c \t2e-3 \n',
        "Burn plan, rev B\n# name,t_s,old\nName,T_S\na b,1.5\nc,2e-3\n",
        "| name | t_s |\n|---|--:|\n| a b | 1.5 |\n| c | 2e-3 |\n",
        'name,t_s\n# he said, "no\na b,1.5\nc,2e-3\n',
        '"name","t_s"\n"a b","1,5"\n"c","2e-3"\n',
    ],
)
def test_tables_as_spreadsheets_save_them(text, required):
    table = parse_table(text, "t.csv", COLUMNS, required)
    assert table.columns == ("name", "t_s")
    assert [row.cells for row in table.rows] == ROWS


def test_rows_know_their_lines_and_required_columns_match_in_any_case():
    table = parse_table("A title, with a comma\n\nT_S,x\n\n1,2\n", "t.csv", COLUMNS, ["t_s"])
    assert table.rows == [(5, {"t_s": "1", "x": "2"})]


def test_decimal_commas_are_mended_before_a_unit_but_not_in_a_list():
    (row,) = parse_table("a;b;c\n1,5 d;[1,2];Smith, J\n", "t.csv", COLUMNS).rows
    assert row.cells == {"a": "1.5 d", "b": "[1,2]", "c": "Smith, J"}


def test_one_column_keeps_its_header():
    table = parse_table("duration\n3 d\n4 d\n", "t.csv", COLUMNS)
    assert [row.cells for row in table.rows] == [{"duration": "3 d"}, {"duration": "4 d"}]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a,b\n1,5,2\n", "line 2: the row has 3 cells and the header 2; is there a decimal comma?"),
        ("a,b\n1\n", "line 2: the row has 1 cells"),
        ("a,b,a\n1,2,3\n", "line 1: the column 'a' is there twice"),
        ('a,b\n"7,100",0.5\n', "decimals or thousands"),
        ("a;b\n7,100;0.5\n", "decimals or thousands"),
        ("a;b\n7.100;0,5\n", "decimals or thousands"),
        ("a;b\n3.600;5\n6.440;5\n", "line 2: a: '3.600' is ambiguous"),
        ("a\tb\n3.600\t5\n", "decimals or thousands"),
        ("a\tb\n3.600\t5,5\n", "decimals or thousands"),
        ("a;b\n3.600 s;5\n", "decimals or thousands"),
        ("a,b,note\n1,2", "the row has 2 cells"),
        ('a,note\n1,"big\n2,small\n', "line 2: the row has no end; is a quotation mark left open?"),
        ("x,b\n1,2\n", "lacks the column a"),
    ],
)
def test_an_ambiguous_or_damaged_table_is_refused(text, cause):
    with refused("t.csv", cause):
        parse_table(text, "t.csv", COLUMNS, ["a"])


@pytest.mark.parametrize(
    ("text", "numbers"),
    [
        ("a;b\n3.600;5.5", [3.6, 5.5]),
        ("a;b\n3.6000;5", [3.6, 5.0]),
        ("a;b\n3.600;16.440,5", [3600.0, 16_440.5]),
        ("a;b\n3600;5,125", [3600.0, 5.125]),
        ("a\tb\n3600\t5.125", [3600.0, 5.125]),
        ("a,b\n3.600,5", [3.6, 5.0]),
        ("a;b\n167.678,5;–0,5", [167_678.5, -0.5]),
        ('a,b\n"167,678.5",3 600', [167_678.5, 3600.0]),
        ("a;b\n1'234'567.5;1'000", [1_234_567.5, 1000.0]),
    ],
)
def test_marks_that_the_file_makes_clear(text, numbers):
    (row,) = parse_table(text, "t.csv", COLUMNS).rows
    assert [float(cell) for cell in row.cells.values()] == numbers


@pytest.mark.parametrize("row", ["#2,5", "# 2,5", '"#2",5', "  #2,5", "%2,5", "//2,5"])
def test_a_row_that_is_commented_out_is_left_out_with_a_note(row):
    table = parse_table(f"a,b\n1,5\n{row}\n# a remark\n3,5\n", "t.csv", COLUMNS)
    assert [row.cells["a"] for row in table.rows] == ["1", "3"]
    assert table.notes == ("In t.csv, the row on line 3 is commented out, and left out.",)


@pytest.mark.parametrize("cell", ["#N/A", "#REF!", "#DIV/0!", "#####"])
def test_a_spreadsheets_error_comments_nothing_out(cell):
    assert parse_table(f"a,b\n{cell},5\n", "t.csv", COLUMNS).rows[0].cells["a"] == cell


def test_a_column_that_is_not_used_refuses_nothing():
    table = parse_table('#,a,revs,revs,note\n1,0.5,"26,008",x,ok\n2,1.5\n', "t.csv", COLUMNS)
    assert [row.cells["a"] for row in table.rows] == ["0.5", "1.5"]


def test_a_row_of_totals_and_a_code_fence_are_no_data(tmp_path):
    table = read_table(write(tmp_path, "```csv\nname,a\nx,1\ny,2\nTotal,3\n```\n"), COLUMNS)
    assert [row.cells["a"] for row in table.rows] == ["1", "2"]
    assert "line 5 is of totals" in table.notes[0]


@pytest.mark.parametrize("dates", [("3/2/2026", "3/15/2026"), ("02/03/2026", "15/03/2026")])
def test_one_date_shows_the_order_of_its_column(dates):
    table = parse_table("\n".join(["name", *dates]), "t.csv", COLUMNS)
    assert parse_epoch(table.rows[0].cells["name"]) == parse_epoch("2026-03-02")
