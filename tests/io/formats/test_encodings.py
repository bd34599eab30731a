"""The encoding of text in the files of Stata, SAS, SPSS and R."""

import gzip
import io

import pandas as pd
import pyreadstat
import pytest

# Each file is written with these stand-ins, whose bytes are then replaced.
NAME, WORD = "NNNNNNN", "WWWWWWWWWWWWWW"
TABLE = pd.DataFrame({"lower": [0.0, 1], "upper": [1.0, 2], NAME: [WORD, "b"]})
KINDS = ["stata 114", "stata 117", "stata 118", "sav", "xport 5", "xport 8"]


@pytest.fixture
def holding(tmp_path):
    def write(kind, word, name=b"ARM", table=TABLE, **options):
        program, _, version = kind.partition(" ")
        if program == "stata":
            table.to_stata(tmp_path / "f", write_index=False, version=int(version), **options)
        elif program == "sav":
            pyreadstat.write_sav(table, tmp_path / "f", **options)
        else:
            options["file_format_version"] = int(version)
            pyreadstat.write_xport(table, tmp_path / "f", **options)
        raw, pad = (tmp_path / "f").read_bytes(), b"\0" if program == "stata" else b" "
        # SPSS repeats a name in places where it can't be padded.
        name = name.ljust(len(NAME), b"_")
        return raw.replace(WORD.encode(), word.ljust(len(WORD), pad)).replace(NAME.encode(), name)

    return write


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("word", "encoding"), [("Плацебо", "cp1251"), ("CAFÉ", "latin-1"), ("偽薬", "euc_jp")]
)
def test_the_option_settles_names_and_values(holding, noted, kind, word, encoding):
    raw = holding(kind, word.encode(encoding), word.encode(encoding))
    X, _, notes = noted(raw, encoding=encoding)
    assert (X.columns[0].rstrip("_"), X.iloc[0, 0], notes) == (word, word, "")


@pytest.mark.parametrize("kind", ["stata 114", "stata 117", "sav"])
def test_the_option_settles_value_labels(holding, read, kind):
    option = "variable_value_labels" if kind == "sav" else "value_labels"
    table, labels = TABLE.assign(**{NAME: [1, 2]}), {option: {NAME: {1: WORD, 2: "b"}}}
    raw = holding(kind, "Плацебо".encode("cp1251"), table=table, **labels)
    assert read(raw, encoding="windows_1251")[0].iloc[:, 0].tolist() == ["Плацебо", "b"]


@pytest.mark.parametrize("kind", KINDS)
def test_without_the_option(holding, noted, kind):
    for stored, word in [("Плацебо".encode(), "Плацебо"), ("Плацебо".encode()[:-1], "Плацеб")]:
        X, _, notes = noted(holding(kind, stored))
        assert (X.iloc[0, 0], notes) == (word, "")
    X, _, notes = noted(holding(kind, "Genève".encode("cp1252")))
    assert X.iloc[0, 0] == "Genève"
    assert "read as cp1252, which gives 'Genève'" in notes


@pytest.mark.parametrize("kind", ["sav", "xport 5", "xport 8"])
def test_a_column_s_label_plays_no_part(holding, noted, kind):
    table = TABLE.assign(**{NAME: ["a", "b"]})
    X, _, notes = noted(holding(kind, b"\xe2ge", table=table, column_labels={"lower": WORD}))
    assert (X.iloc[:, 0].tolist(), notes) == (["a", "b"], "")


@pytest.mark.parametrize("kind", KINDS)
def test_a_wrong_encoding_is_named(holding, read, kind):
    raw = holding(kind, "Плацебо".encode("cp1251"))
    with pytest.raises(ValueError, match=r"xcf.*which isn't utf-8.*--encoding"):
        read(raw, encoding="utf-8")
    with pytest.raises(ValueError, match="'russian' isn't known"):
        read(raw, encoding="russian")


def test_the_option_leaves_the_utf8_of_a_recent_stata_alone(read):
    TABLE.replace(WORD, "Плацебо").to_stata(buffer := io.BytesIO(), write_index=False, version=118)
    assert read(buffer.getvalue(), encoding="cp1251")[0].iloc[0, 0] == "Плацебо"


def test_r_states_the_encoding_of_its_session(noted, sample):
    raw = gzip.decompress(sample("cyrillic.rds"))
    X, _, notes = noted(raw)
    assert (X.arm[:2].tolist(), notes) == (["Плацебо", "Препарат"], "")
    misstated = raw.replace(b"CP1251", b"CP1250")
    assert noted(misstated, encoding="cp1251")[0].arm[0] == "Плацебо"
    assert "read as cp1252" in noted(raw.replace(b"CP1251", b"NO-ONE"))[2]
