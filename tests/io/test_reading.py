import io
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest

import uncervals as uc

INF = np.inf
CLEAN = "lower,upper,age,site\n0,1.5,61.5,Köln\n1.25,Inf,70,Paris\n2,2,55,Köln\n"
X = pd.DataFrame({"age": [61.5, 70, 55], "site": ["Köln", "Paris", "Köln"]})
Y = uc.Intervals([0, 1.25, 2], [1.5, INF, 2])
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


def read(content, **options):
    return uc.read_table(
        io.BytesIO(content if isinstance(content, bytes) else content.encode()), **options
    )


def workbook(**sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


ROWS = [
    ["lower", "upper", "age", "site"],
    [None, 1.5, 61.5, "Köln"],
    [1.25, None, 70, "Paris"],
    [],
    [2, 2, "55", "Köln"],
]
SAME = {
    "clean": CLEAN,
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252")
    },
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons and decimal commas": SEMICOLONS,
    "excel's sep line": "sep=;\n" + SEMICOLONS,
    "quoted decimal commas": "\n".join(
        ",".join(f'"{c}"' for c in row.split(";")) for row in SEMICOLONS.split()
    ),
    **{
        f"line end {end!r}": CLEAN.replace("\n", end)
        for end in ("\r\n", "\r", "\n\n", "\n,,,\n", "\n  \n", ",\n")
    },
    "header": CLEAN.replace("lower,upper", " Lower ,UPPER\u00a0"),
    "spaces": CLEAN.replace(",", " , "),
    "title": 'Visits, lower and upper\n"Exported\ntoday"\n\n' + CLEAN,
    "row names": "".join(f'"{k or ""}",{row}\n' for k, row in enumerate(CLEAN.split())),
    "write.table": "".join(
        f"{k or ''} {row.replace(',', ' ')}".strip() + "\n" for k, row in enumerate(CLEAN.split())
    ),
    **{
        f"open end {word!r}": CLEAN.replace("Inf", word)
        for word in ("", "NA", ".", "∞", "+inf", "NaN")
    },
    "open lower end": CLEAN.replace("\n0,", "\n-∞,"),
    "xlsx": workbook(notes=[["About"]], data=[["A title"], [], *ROWS]),
    "parquet": pd.concat([Y.to_frame(), X], axis=1).to_parquet(),
}


@pytest.mark.filterwarnings("ignore::uncervals.DataWarning")
@pytest.mark.parametrize("name", SAME)
def test_files_as_people_save_them(name):
    found, y = read(SAME[name])
    assert y == Y
    assert found.to_dict() == X.to_dict()


def test_numbers_are_read_to_the_last_bit_however_the_column_is_written():
    times = np.random.default_rng(0).random(200)
    text = "lower,upper\n" + "".join(f"{t},{t}\n" for t in times) + "1,∞\n"
    np.testing.assert_array_equal(read(text)[1].upper[:-1], times)


def test_grouped_digits_and_settled_ambiguity():
    assert read("lower;upper\n1.234,5;2.000\n1;2.000,5\n")[1] == uc.Intervals(
        [1234.5, 1], [2000, 2000.5]
    )
    assert read("lower;upper\n1.234;2.000\n", decimal=",")[1].lower == [1234]
    assert read("lower;upper\n1.234;2.000\n", decimal=".")[1].lower == [1.234]
    assert read("lower,upper,w\n1,2,Łódź\n".encode("cp1250"), encoding="cp1250")[0].w[0] == "Łódź"


DATES = {"origin": "start", "unit": "weeks"}


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "empty"),
        ("lower,upper\n", {}, "no rows"),
        ("left,right\n1,2\n", {}, "no column 'lower'.*'left', 'right'.*--lower"),
        ("lower,upper,Age,Age\n1,2,3,4\n", {}, "2 columns named 'Age'"),
        ("Title\n\n" + CLEAN.replace("70", "seventy"), {}, "'age' has 'seventy' in line 5"),
        (CLEAN.replace("70", ""), {}, "'age' has nothing in line 3.*--drop-missing"),
        (CLEAN.replace("Inf", "never"), {}, "'upper' has 'never' in line 3"),
        (CLEAN.replace("Inf", "1"), {}, "'1.25' in line 3.*above the upper"),
        (CLEAN.replace("Inf", "-99"), {}, "negative"),
        ("who,lower,upper\na,1,2\nTotal,1,2\n", {}, "'Total' in line 3.*summary"),
        (CLEAN.replace("Inf", "#N/A"), {}, "formula's error"),
        ((CLEAN + "1,2,3,Köln").encode() + b"\xff", {}, "stray byte in line 5"),
        (CLEAN + "Total: 3\n", {}, "Line 5.*1 fields"),
        (CLEAN.replace("Paris", '"Paris'), {}, "Line 3.*quote"),
        (CLEAN.replace(".", ","), {}, "Line 2.*6 fields"),
        ("lower;upper\n1.234;2.000\n", {}, "--decimal"),
        ('lower,upper\n"1,234","2,000"\n', {}, "--decimal"),
        ('lower,upper\n0.5,"2,000"\n', {}, "--decimal"),
        (SEMICOLONS.replace("70", "70.5"), {}, "'70.5' in line 3.*decimal mark"),
        (CLEAN, {"covariates": ["lower"]}, "is the outcome"),
        (CLEAN, {"time": "lower"}, "don't describe an outcome"),
        (CLEAN, {"entry": "age"}, "entry must be"),
        (CLEAN, {"encoding": "ascii"}, "can't be read as ascii"),
        ("t,e\n1,1\n2,2\n", {"time": "t", "event": "e"}, "'2' in line 3.*--positive"),
        ("t,CNSR\n1,1\n2,0\n", {"time": "t", "event": "cnsr"}, "--positive"),
        ("t,e\n1,1\n2,\n", {"time": "t", "event": "e"}, "status must be known"),
        ("lower,upper\n2020-01-01,2020-02-01\n", {}, "--origin"),
        ("start,lower,upper\n01/02/2020,03/04/2020,\n", DATES, "--date-format"),
        ("start,lower,upper\n13/02/20,14/04/20,\n", DATES, "--date-format"),
        ("start,lower,upper\n2020-02-01,2020-01-01,\n", DATES, "before the origin"),
        ("start,lower,upper\n2020-02-01,2020-02-31,\n", DATES, "'2020-02-31'"),
        (workbook(a=ROWS, b=ROWS), {}, "'a', 'b'.*--sheet"),
        (workbook(a=[*ROWS, [1, "=A2+1", 3, "x"]]), {}, r"'=A2\+1' in row 6"),
        (workbook(a=ROWS)[:-200], {}, "damaged"),
        (SAME["parquet"][:-9], {}, "damaged"),
        (b"\xd0\xcf\x11\xe0", {}, "old or password-protected"),
        (bytes(range(256)), {}, "isn't a text table"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_wrong_or_ambiguous_is_named(content, options, message):
    with pytest.raises(ValueError, match=message):
        read(content, **options)


def test_the_other_shapes():
    assert read("t,e\n1,yes\n2,No\n", time="t", event="e")[1] == uc.Intervals([1, 2], [1, INF])
    assert read("t,e\n1,2\n2,1\n", time="t", event="e", positive="2")[1] == uc.Intervals(
        [1, 2], [1, INF]
    )
    assert read("t,s\n1,1.0\n2,0.0\n", inspection="t", status="s")[1] == uc.Intervals(
        [0, 2], [1, INF]
    )


@pytest.mark.parametrize(
    "form", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d%b%Y", "%Y-%m-%d %H:%M:%S"]
)
def test_dates(form):
    start, second, third = pd.to_datetime(["2020-02-01", "2020-02-15", "2020-03-07"]).strftime(form)
    y = read(f"start,lower,upper\n{start},{second},{third}\n{start},{third},NA\n", **DATES)[1]
    assert y == uc.Intervals([2, 5], [5, INF])


def test_one_row_per_visit():
    text = "who,t,sick,age\nb,2,0,\na,3,0,40\na,2,1,40\nb,1,0,50\na,1,0,40\nc,4,1,60\nb,5,,\n"
    with warnings.catch_warnings(record=True, action="always") as notes:
        found, y = read(text, id="who", visit="t", status="sick")
    assert y == uc.Intervals([2, 1, 0], [INF, 2, 4])
    assert found.age.to_dict() == {"b": 50, "a": 40, "c": 60}
    assert [str(note.message)[:22] for note in notes] == [
        "1 visits have no statu",
        "1 subjects tested nega",
    ]


def test_transplant_visits_give_the_published_intervals(shared_data):
    with pytest.warns(uc.DataWarning, match="46 subjects tested negative after a positive"):
        found, y = uc.read_table(
            shared_data / "cav_visits.csv", visit="years", status="cav", id="patient"
        )
    expected = uc.read_table(shared_data / "cav.csv")
    assert y == expected[1]
    pd.testing.assert_frame_equal(found.reset_index(drop=True), expected[0])


@pytest.mark.parametrize(
    "name", ["record_id", "code", "serial", "dead", "outcome", "followed", "born"]
)
def test_columns_that_are_no_covariates_are_left_out_aloud(name):
    data = uc.simulate("correct", 60, "sparse", 0)
    order, ended = np.random.default_rng(0).permutation(60), ~data.y.right_censored
    column = {
        "record_id": 37 * order,
        "code": [f"P{k}" for k in order],
        "serial": order + 1000,
        "dead": 1 * ended,
        "outcome": np.where(ended, "event", "censored"),
        "followed": np.where(ended, data.y.upper, data.y.lower),
        "born": "1950-01-01",
    }[name]
    text = data.y.to_frame().assign(x=data.X.x, **{name: column}).to_csv(index=False)
    with pytest.warns(uc.DataWarning, match=f"'{name}'.*isn't used"):
        assert list(read(text)[0]) == ["x"]
    assert list(read(text, covariates=["x", name])[0]) == ["x", name]


def test_options_for_columns():
    with pytest.warns(uc.DataWarning, match="Dropped 1 of 3 rows, which lack 'age'"):
        found, y = read(CLEAN.replace("70", "NA"), drop_missing=True)
    assert (found.index.tolist(), y) == ([0, 2], Y[[0, 2]])
    assert read(CLEAN, categorical="age")[0].age.tolist() == ["61.5", "70", "55"]
    assert read("id,lower,upper\n007,1,2\nNA,1,2\n", id="id")[0].index.tolist() == ["007", "NA"]
    assert read("lower,upper,smokes\n1,2,TRUE\n1,2,false\n")[0].smokes.tolist() == [1, 0]
    with pytest.warns(uc.DataWarning, match="9999 in 1 rows"):
        read(CLEAN.replace("Inf", "9999"))


@pytest.mark.parametrize(
    ("limit", "name"),
    [
        ("FILE_BYTES", "clean"),
        ("COLUMNS", "clean"),
        ("COLUMNS", "parquet"),
        ("UNPACKED_BYTES", "parquet"),
        ("WORKBOOK_BYTES", "xlsx"),
        ("SHEET_CELLS", "xlsx"),
    ],
)
def test_limits(monkeypatch, limit, name):
    monkeypatch.setattr(f"uncervals._base.limits.{limit}", 3)
    with pytest.raises(ValueError, match="limit"):
        read(SAME[name])
