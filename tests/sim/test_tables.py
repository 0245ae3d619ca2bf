import datetime
import math
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fleetmc
from fleetmc import InputError
from fleetmc.sim.tables import Dialect, read_table
from fleetmc.sim.tables.meanings import Meaning
from fleetmc.sim.tables.words import is_among, name_keys, time_unit_of

CLEAN = "прибор,hours,failed\nЖук,1234.5,1\nB,12.25,0\nC,7,1\n"
NAMES = ("прибор", "hours", "failed")


@pytest.fixture
def table(tmp_path):
    def read(content, expect=NAMES, **dialect):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, expect, Dialect(**dialect))

    return read


def values(table):
    unit, hours, failed = map(table.named, NAMES)
    return unit.text(), hours.numbers().tolist(), (failed.meanings({}) == Meaning.YES).tolist()


EXPECTED = (["Жук", "B", "C"], [1234.5, 12.25, 7.0], [True, False, True])
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
SAVED = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "cp1251": SEMICOLONS.encode("cp1251"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "spaces": CLEAN.replace(",", "   "),
    "space after commas": CLEAN.replace(",", ", "),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "thousands points": SEMICOLONS.replace("1234", "1.234"),
    "thousands spaces": SEMICOLONS.replace("1234", "1\xa0234"),
    "title": "Report, spring\n\n" + CLEAN,
    "details": "Exported,2024-01-31\nBy,Lab\n" + CLEAN,
    "declared separator": "sep=;\n" + SEMICOLONS,
    "empty rows": CLEAN.replace("B,", "\n , ,\nB,") + ",,\n\n",
    "units": CLEAN.replace("failed\n", "failed\n,h,-\n"),
    "totals": CLEAN + "Total,1253.75,2\n",
    "names": CLEAN.replace("прибор,hours,failed", "ПРИБОР ,Hours (h), Failed?"),
    "words": CLEAN.replace(",1\n", ",Да\n").replace(",0\n", ",no\n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "code fence": f"```csv\n{CLEAN}```\n",
}


@pytest.mark.parametrize("way", SAVED)
def test_each_way_of_saving_gives_the_same_values(table, way):
    assert values(table(SAVED[way])) == EXPECTED


def test_what_is_passed_over_is_said(table):
    notes = table("Report\n" + SAVED["units"].replace("B,", "\nB,") + "Итого,1,2\n").notes
    assert [note.split(":")[0] for note in notes] == [
        "Passed over row 1 above the table",
        "Passed over row 3 as units",
        "Passed over empty row 5.",
        "Passed over row 8 as totals",
    ]


def test_code_pages_are_told_apart(table):
    assert table("name,x\nKöln,1\n".encode("cp1252")).columns[0].text() == ["Köln"]
    assert table("name,x\nКиїв,1\n".encode("cp1251")).columns[0].text() == ["Київ"]
    assert table("name,x\nЖук,1\n".encode("cp866"), encoding="cp866").columns[0].text() == ["Жук"]


@pytest.mark.parametrize("text", ["hours\n0,2\n3\n", "Время, ч\n0,2\n3,0\n", "hours\n0,2\n3,0\n"])
def test_decimal_commas_in_a_single_column(table, text):
    (column,) = table(text).columns
    assert column.numbers().tolist() == [0.2, 3.0]


def test_a_doubtful_number_is_settled_by_the_file_or_an_option(table):
    def first(text, **dialect):
        return table(text, **dialect).columns[0].numbers()[0]

    assert first("a;b\n1,234;1\n2,5;1\n") == 1.234
    assert first("a;b\n1,234;0.5\n") == 1234
    assert first("a;b\n1.234;0,5\n") == 1234
    assert first("a;b\n1,234;1\n1,000,000;1\n") == 1234
    assert first("a,b\n1.234,1\n") == 1.234
    assert first("a;b\n1,234;1\n", decimal="comma") == 1.234
    assert first("a;b\n1,234;1\n", decimal="point") == 1234
    for text in ("a;b\n5;1\n1,234;1\n", "a\tb\n5\t1\n1.234\t1\n", 'a,b\n5,1\n"1,234",1\n'):
        with pytest.raises(InputError, match=r"row 3.*--decimal"):
            first(text)


@pytest.mark.parametrize(
    "cell",
    [
        *("2024-01-31", "31.01.2024", "31/01/24", "1/31/2024", "2024/01/31", "31 Jan 2024"),
        *("January 31, 2024", "31-Jan-24", "31 января 2024 г.", "31 січня 2024", "45322"),
        *("20240131", "2024-01-31T00:00:00Z", "1/31/2024 12:00 AM"),
    ],
)
def test_date_spellings(table, cell):
    days = (datetime.date(2024, 1, 31) - datetime.date(1970, 1, 1)).days
    assert table(f"date;x\n{cell};1\n").columns[0].dates().tolist() == [days]


def test_day_and_month_order(table):
    def first(text, **dialect):
        return table(text, **dialect).columns[0].dates()[0]

    assert first("d\n01/02/1970\n13/02/1970\n") == first("d\n01/02/1970\n", dates="dmy") == 31
    assert first("d,e\n01/02/1970,02/13/1970\n") == first("d\n01/02/1970\n", dates="mdy") == 1
    with pytest.raises(InputError, match=r"row 2.*--dates"):
        first("d\n01/02/1970\n")
    with pytest.raises(InputError, match=r"row 3.*not a date"):
        first("d\n13/02/1970\n02/13/1970\n")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("прибор,hours,failed\n", "no rows"),
        (CLEAN.replace("12.25", "n/a"), "row 3, column 'hours': 'n/a' is not a number"),
        (CLEAN.replace("12.25", "nan"), "row 3"),
        (CLEAN.replace("12.25", "1_0"), "row 3"),
        (CLEAN.replace("1234.5,1", "x,y"), "row 2"),
        (CLEAN.replace("12.25", ""), "row 3, column 'hours': an empty cell"),
        (CLEAN.replace("12.25", "12,25"), "row 3: 4 cells under 3 columns"),
        (CLEAN.replace("B", '"B'), "row 3: a quote is not closed"),
        (CLEAN.replace("failed", "hours"), "could mean the same"),
        (b"\x89PNG\r\n\x1a\n\x01\x02\x03\x04\x05", "not a table"),
        (b"PK\x03\x04 cut short", "damaged"),
    ],
)
def test_faults_are_named(table, content, message):
    with pytest.raises(InputError, match=message) as refusal:
        values(table(content))
    assert refusal.value.source.endswith("table.csv")


def test_a_table_with_no_header_keeps_every_row(table):
    found = table("My shares\nworking,0.9\nfailed,x\nrepair,0.1\n", ())
    assert not found.has_header
    assert found.named(1).text() == ["working", "failed", "repair"]


def test_workbooks(tmp_path):
    openpyxl = pytest.importorskip("openpyxl")
    book, path = openpyxl.Workbook(), tmp_path / "book.xlsx"
    for row in (["Report"], [], [*NAMES, "date"], ["A", 1.234, True, datetime.date(1970, 1, 11)]):
        book.active.append(row)
    book.create_sheet("Empty")
    book.save(path)
    found = read_table(path, NAMES)
    assert values(found) == (["A"], [1.234], [True])
    assert (list(found.rows), found.named("date").dates().tolist()) == ([4], [10])
    book.create_sheet("Other").append(["1,234"])
    book.save(path)
    assert values(read_table(path, NAMES)) == values(found)
    with pytest.raises(InputError, match="--sheet"):
        read_table(path)
    with pytest.raises(InputError, match="--decimal"):
        read_table(path, dialect=Dialect(sheet="other")).columns[0].numbers()


def test_an_open_document_spreadsheet(tmp_path):
    cells = (
        'office:value-type="string"><text:p>hours</text:p>',
        'office:value-type="float" office:value="1.234">',
    )
    rows = "".join(
        f"<table:table-row><table:table-cell {it}</table:table-cell></table:table-row>"
        for it in cells
    )
    with zipfile.ZipFile(path := tmp_path / "book.ods", "w") as file:
        file.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        file.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        file.writestr("content.xml", f'<table:table table:name="Data">{rows}</table:table>')
    assert read_table(path).named("hours").numbers().tolist() == [1.234]


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_a_workbook_is_read_as_it_is_shown(kind):
    """The files were saved by LibreOffice, with a hidden sheet, formulas and a merged range."""
    found = read_table(Path(__file__).parents[1] / "data" / "records" / f"saved.{kind}", ["lower"])
    assert found.named("upper").numbers(empty=0).tolist() == [200, 200, 300, 400, 0]
    assert found.named("hours").times() == pytest.approx(1200.5 + np.arange(5))
    assert found.named("blank").empty.all()
    assert "hidden sheets: 'old'" in found.notes[0]
    with pytest.raises(InputError, match=r"row 5, column 'broken': '#N/A'"):
        found.named("broken").numbers(empty=0)
    with pytest.raises(InputError, match=r"row 3.*merged"):
        found.named("upper").counts(empty=0)


@pytest.mark.parametrize(
    ("rows", "kept"),
    [
        ("A,3,2\nB,4,5\nSubtotal,,7\nC,9,1\nSubtotal,,1\nGrand total,,8", "ABC"),
        ("A,3,2\nB,4,5\nLab Total,7,7\nC,9,1\nD,1,1\nИтого по цеху,10,2", "ABCD"),
        ("A,3,2\nB,4,5\nC,9,1\nAverage,5.3,2.7\nMax,9,5", "ABC"),
        ("A,3,2\nB,4,5\nC,9,1\n,16,8", "ABC"),
        ("A,3,2\nTotal station,4,5\nMax,9,1\nD,1,1", "ATMD"),
    ],
)
def test_rows_that_sum_up_others_are_no_records(table, rows, kept):
    assert "".join(name[0] for name in table(f"name,age,count\n{rows}").columns[0].text()) == kept


def test_two_numbers_with_a_space_between_are_not_taken_for_one(table):
    assert len(table("minutes ratio\n606 100.3\n1012 100.3\n34 361.4\n").columns) == 2
    with pytest.raises(InputError, match="--separator"):
        table("minutes ratio\n606 100.3\n34 361.4\n")


def test_names_and_their_units():
    keys = name_keys(("calibration date",))
    assert all(
        is_among(it, keys) for it in ("CalDate", "CAL_DATE", "Date of Cal.", "CALIBRATIONDATE")
    )
    assert not is_among("next calibration date", keys)
    units = {"Time (s)": "second", "Time to F or S": None, "min life": None, "timeHrs": "hour"}
    assert {name: time_unit_of(name) for name in units} == units
    assert read_table({"life (1000 h)": [2.5]}).columns[0].times() == [2500]


def test_columns_in_memory():
    found = read_table({"t": np.array([1.5, np.nan]), "when": ["1970-01-02", None]})
    assert found.named("t").numbers(empty=math.inf).tolist() == [1.5, math.inf]
    assert found.named("when").dates(empty=0).tolist() == [1, 0]
    with pytest.raises(InputError, match="equal length"):
        read_table({"a": [1], "b": [1, 2]})


@given(
    st.lists(st.floats(0, 1e9).map(lambda value: round(value, 2)), min_size=1, max_size=8),
    st.sampled_from([("", "."), ("", ","), (",", "."), (".", ","), (" ", ","), ("'", ".")]),
)
def test_any_number_in_any_style_reads_back(tmp_path_factory, numbers, style):
    path = tmp_path_factory.getbasetemp() / "numbers.csv"
    marks = str.maketrans({",": style[0], ".": style[1]})
    path.write_text("x;y\n" + "".join(f"{it:,.2f};1\n".translate(marks) for it in numbers))
    assert read_table(path).columns[0].numbers().tolist() == numbers


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1251", "gbk"])
def test_scenario_files_in_other_encodings(tmp_path, encoding):
    text = "# Поверка\n" + fleetmc.load("classical").to_toml()
    (path := tmp_path / "mine.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert fleetmc.load(path).data == fleetmc.load("classical").data
