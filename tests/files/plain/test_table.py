import pytest

from rdvopt.files.plain.table import parse_table
from tests.files.samples import refused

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
        '"name","t_s"\n"a b","1,5"\n"c","2e-3"\n',
    ],
)
def test_tables_as_spreadsheets_save_them(text, required):
    table = parse_table(text, "t.csv", required)
    assert table.columns == ("name", "t_s")
    assert [row.cells for row in table.rows] == ROWS


def test_rows_know_their_lines_and_required_columns_match_in_any_case():
    table = parse_table("A title, with a comma\n\nT_S,x\n\n1,2\n", "t.csv", ["t_s"])
    assert table.rows == [(5, {"t_s": "1", "x": "2"})]


def test_decimal_commas_are_mended_before_a_unit_but_not_in_a_list():
    (row,) = parse_table("a;b;c\n1,5 d;[1,2];Smith, J\n", "t.csv").rows
    assert row.cells == {"a": "1.5 d", "b": "[1,2]", "c": "Smith, J"}


def test_one_column_keeps_its_header():
    table = parse_table("duration\n3 d\n4 d\n", "t.csv")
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
        ("x,b\n1,2\n", "lacks the column a"),
    ],
)
def test_an_ambiguous_or_damaged_table_is_refused(text, cause):
    with refused("t.csv", cause):
        parse_table(text, "t.csv", ["a"])
