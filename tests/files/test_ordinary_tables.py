"""Ordinary rows that only resemble totals or units, and cells as spreadsheets format them."""

import numpy as np
import pytest

import moopt
from moopt.files.numbers import parse_number, plain_numbers
from moopt.files.units import Column

ABOUT = {
    "cost": Column(quantity="money"),
    "rent": Column(quantity="money"),
    "share": Column(unit="pu"),
}


@pytest.fixture
def read(tmp_path):
    def run(text, *columns):
        (path := tmp_path / "table.csv").write_text(text.replace(" / ", "\n"))
        return moopt.read_table(path, columns or text.partition(" / ")[0].split(","), about=ABOUT)

    return run


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text",
    [
        "site,cost,capacity / North,10,100 / South,10,100 / West,10,100 / Hub,30,300",
        "site,cost,x,y / North,1,0,5 / South,1,5,0 / West,1,5,5 / East,1,10,10",
        "period,demand,cap / 1,10,50 / 2,20,60 / 3,30,",
        "from,to,cost,capacity / 1,2,5,10 / 2,2,5,10 / 3,4,10,",
        "site,cost,north / Shell,1,50.1 / BP,1,50.2 / Total Nord,2,50.3 / Esso,1,50.7",
        "site,cost / Total Nord,2 / Shell,1 / BP,1",
        "course,students,teacher / Algebra,30,Ann / Logic,30,Bob / Total Quality,60,Cy",
        "course,room / Algebra,A / Logic,101 / Art,102",
        "from,to / S,A / 1,2 / 2,3",
        "site / Smith; Sons / A|B",
    ],
)
def test_every_row_stays(read, text):
    assert len(read(text)) == text.count(" / ")


@pytest.mark.parametrize("end", ["Total,85", "Total,90 / Average,30", ",90"])
def test_closing_rows_are_left_out(read, end):
    with pytest.warns(moopt.MooptWarning, match="left out as totals"):
        assert len(read(f"period,demand / Jan,10 / Feb,20 / Mar,60 / {end}")) == 3


def test_a_total_that_is_far_off_is_kept_and_named(read):
    with pytest.warns(moopt.MooptWarning, match="line 4: 'Total' does not add up"):
        assert len(read("site,cost / Shell,4 / BP,5 / Total,3")) == 3


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('cost,rent,share / "$1,200",$3,12%', [1200, 3, 0.12]),
        ("cost;rent;share / 1.200,50 €;3 €;12,5 %", [1200.5, 3, 0.125]),
        ("cost (TEUR),rent (EUR),share (-) / 2,3,0.5", [2000, 3, 0.5]),
        ("cost (NOK),rent (1000 NOK),share (0-1) / 2,3,0.5", [2, 3000, 0.5]),
    ],
)
def test_signs_and_multiples(read, text, expected):
    table = read(text, *ABOUT)
    assert [table.numbers(column)[0] for column in ABOUT] == expected


def test_a_percent_sign_in_only_some_cells_is_refused(read):
    with pytest.raises(moopt.InputError, match="found '12%'"):
        read("share / 12% / 0.5").numbers("share")


def test_whole_columns_read_as_single_cells_do():
    rng = np.random.default_rng(1)
    for _ in range(3000):
        text = "".join(rng.choice(list("0123.eE+-_ n"), rng.integers(1, 6)))
        if (at_once := plain_numbers([text])) is not None:
            assert at_once[0] == parse_number(text), text


def test_a_columns_limits_settle_its_decimal_mark(read):
    assert read("site;north / A;46,502", "site", "north").numbers("north", high=90) == 46.502


def test_a_table_from_markdown_with_ids_that_pandas_made_floats(read):
    table = read("```csv / from,to / 1.0,2 / ```", "from", "to")
    assert table.lookup("from", {"1": 7}, "node").tolist() == [7]
    assert table.lookup("to", {"2.0": 8, "3.0": 9}, "node").tolist() == [8]
