"""Ordinary files give the same table as a clean one; others get a message."""

import zipfile

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from moopt import InputError, MooptWarning
from moopt.files.documents import Document, Strict
from moopt.files.formatting import format_table
from moopt.files.numbers import parse_number
from moopt.files.tables import TableSet, read_table
from moopt.files.text import Dialect, read_bytes, reading

CLEAN = "site,unit_cost\n007,1234.5\nNA,0.25\n1E5,3\nÉvora,-4\n"
EXPECTED = (["007", "NA", "1E5", "Évora"], [1234.5, 0.25, 3, -4])


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("données 数据") / "sites.csv"

    def read(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        table = read_table(path, ("site", "unit_cost"))
        return table.text("site"), table.numbers("unit_cost").tolist()

    return read


@pytest.mark.parametrize(
    "content",
    [
        *(
            CLEAN.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.strip(),
        CLEAN.replace("É", "E\u0301"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace("0.25", "\uff10\uff0e\uff12\uff15"),
        CLEAN.replace(",", " ; "),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";").replace("1234.5", "1.234,5").replace("0.25", "0,25"),
        CLEAN.replace("1234.5", '"1,234.5"'),
        CLEAN.replace("1234.5", "1\u00a0234.5").replace("-", "\u2212"),
        "Sites, 2026\n\n" + CLEAN.replace("\n", ",,\n\n"),
        "".join(f",{line},note\n" for line in CLEAN.splitlines()),
        "".join(",".join(line.split(",")[::-1]) + "\n" for line in CLEAN.splitlines()),
        CLEAN.replace("site,unit_cost", " SITE ,Unit Cost"),
    ],
)
def test_ordinary_files(read, content):
    assert read(content) == EXPECTED


@pytest.mark.parametrize(
    ("encoding", "name"),
    [("cp1252", "Évora São João"), ("cp1251", "Подстанция Северная"), ("cp1251", "Дубна")],
)
def test_a_code_page_is_guessed_aloud_or_stated(read, encoding, name):
    content = f"site,unit_cost\n{name},1\n".encode(encoding)
    with pytest.warns(MooptWarning, match="setting encoding"):
        assert read(content)[0] == [name]
    with reading(Dialect(encoding=encoding)):
        assert read(content)[0] == [name]


@pytest.mark.parametrize(
    ("cell", "comma", "point"), [("1,234", 1.234, 1234), ("1.234", 1234, 1.234)]
)
def test_an_ambiguous_number_needs_the_setting_or_another_number(read, cell, comma, point):
    content = f"site;unit_cost\na;{cell}\n"
    with pytest.raises(
        InputError, match=r"line 2, column unit_cost.*decimal=point or decimal=comma"
    ):
        read(content)
    for setting, other, expected in (("comma", "0,5", comma), ("point", "0.5", point)):
        assert read(f"{content}b;{other}\n")[1][0] == expected
        with reading(Dialect(decimal=setting)):
            assert read(content)[1] == [expected]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "the file is empty"),
        ("site,unit_cost\n", "line 1: there are no rows"),
        ("site,price\na,1\n", "line 1: missing column unit_cost"),
        ("site,unit_cost,Unit cost\na,1,2\n", "stands twice"),
        ("site,unit_cost\na,1,234\n", "line 2: found 3 cells"),
        (
            "site,unit_cost\na,1\nb,nan\n",
            "line 3, column unit_cost: found 'nan', expected a number",
        ),
        ("site,unit_cost\na,1_0\n", "found '1_0'"),
        ("site;unit_cost\na;0,5\nb;0.5\n", "line 3.*decimal mark"),
        ('site,unit_cost\n"a,1\nb,2\n', "line 2: a quotation mark"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "binary"),
        ("site,unit_cost\nÉvorä São,1\nb".encode() + b"\xe9,2\n", "line 3: the file is UTF-8, but"),
        (b"PK\x03\x04 cut short", "not a readable xlsx"),
    ],
)
def test_bad_files(read, content, words):
    with pytest.raises(InputError, match=f"sites.csv.*{words}"):
        read(content)


def test_workbooks(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Sites")
    for row in (["Title"], [], [None, "Site", "unit cost"], [None, 7, 1.234], [None, "NA", "0,5"]):
        sheet.append(row)
    sheet["B4"].number_format = "000"
    book.save(path := tmp_path / "book.xlsx")
    for table in (
        read_table(path, ["site", "unit_cost"]),
        TableSet(path).read("sites", ["site", "unit_cost"]),
    ):
        assert (table.text("site"), table.numbers("unit_cost").tolist()) == (
            ["007", "NA"],
            [1.234, 0.5],
        )
    sheet["C5"] = "=1+1"
    book.save(path)
    with pytest.raises(InputError, match=r"sheet 'Sites', row 5, column unit_cost: found '=1\+1'"):
        read_table(path, ["site", "unit_cost"]).numbers("unit_cost", empty=0)


def test_oversized_files_are_refused_before_they_are_read(tmp_path):
    with (path := tmp_path / "big.csv").open("wb") as file:
        file.truncate(10**10)
    with pytest.raises(InputError, match="limit of 200 MB"):
        read_table(path, ["a"])
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("sheet.xml", "")
        archive.infolist()[0].file_size = 10**9
    with pytest.raises(InputError, match="unpacks to more"):
        read_table(path, ["a"])


names = st.sampled_from(
    ["=SUM(A1)", "-x", "'=a", "@b", 'a "b", c', "a;b", "<script>", "1,5", "007"]
)


@given(st.lists(st.tuples(names, st.floats(allow_nan=False, allow_infinity=False)), min_size=1))
def test_what_we_write_reads_back_and_is_never_a_formula(read, rows):
    text = format_table(("site", "unit_cost"), rows)
    assert not any(line.startswith(("=", "-", "@")) for line in text.splitlines())
    with reading(Dialect(decimal="comma")):
        assert list(zip(*read(text), strict=True)) == rows


@given(st.integers(0, len(CLEAN)), st.binary(max_size=6) | st.text(',;"\n.-e1 ').map(str.encode))
@pytest.mark.filterwarnings("ignore::moopt.MooptWarning")
def test_a_damaged_table_gives_rows_or_a_message(read, at, junk):
    try:
        sites, costs = read(CLEAN.encode()[:at] + junk + CLEAN.encode()[at:])
    except InputError as error:
        assert "sites.csv" in str(error)
    else:
        assert len(sites) == len(costs) > 0


def test_thousands_must_be_grouped_properly():
    assert parse_number("12,34,567.5") == parse_number("1'234'567.5") == 1234567.5
    assert [parse_number(text) for text in ("1,23", "1,2345", "0,123", "1 2", "1e999")] == [
        None
    ] * 5


class Step(Strict):
    load: float


class Model(Strict):
    steps: list[Step]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('steps = [\n{load = 1},\n{load = "x"},\n]', r"line 3: steps\[2\].load: found 'x'"),
        ("[[steps]]\nload = 1\n\n[[steps]]\nlaod = 2", "line 5.*did you mean 'load'"),
        ("[[steps]]\nload = 1\n[[steps]]\n", "line 3.*missing the key load"),
        ("steps = [\n", "not valid TOML.*line 1"),
        ("steps = " + "[" * 5000, "line 1: nested more than"),
    ],
)
def test_documents_point_at_the_line(tmp_path, text, words):
    (tmp_path / "d.toml").write_text(text)
    with pytest.raises(InputError, match=f"d.toml.*{words}"):
        Document(tmp_path / "d.toml").checked(Model)


def test_a_file_longer_than_its_stated_size_is_read_whole_up_to_the_limit(tmp_path, monkeypatch):
    class Growing(type(tmp_path)):
        def open(self, mode):
            (tmp_path / "f").write_bytes(b"0123456789")
            return super().open(mode)

    (tmp_path / "f").write_bytes(b"012")
    assert read_bytes(Growing(tmp_path / "f")) == b"0123456789"
    (tmp_path / "f").write_bytes(b"012")
    monkeypatch.setattr("moopt.files.text.MOST_BYTES", 9)
    with pytest.raises(InputError, match="larger than the limit"):
        read_bytes(Growing(tmp_path / "f"))
