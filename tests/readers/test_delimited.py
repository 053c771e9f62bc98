import subprocess
import sys
import unicodedata

import pytest

from jointdta import readers, v1
from jointdta.errors import InvalidInput
from tests.readers.reading import codes, counts, covariates, first, read, refusal

CLEAN = "study,TP,FP,FN,TN\nRodís 1991,20,5,4,60\nBose 2002,31,8,6,90\n"
EXPECTED = {"Rodís 1991": first(20, 5, 4, 60), "Bose 2002": first(31, 8, 6, 90)}

SILENT = {
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "separate accents": unicodedata.normalize("NFD", CLEAN),
    "cr": CLEAN.replace("\n", "\r"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "semicolons": CLEAN.replace(",", ";"),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "spaces": CLEAN.replace(",", " ,\u00a0").replace("Bose ", "Bose\u00a0 "),
    "quotes and spaces": CLEAN.replace("Bose 2002,31", '"Bose 2002" , "31"'),
    "lower case": CLEAN.replace("TP,FP", "tp,Fp"),
    "empty rows": "\n,,,,\n" + CLEAN.replace("\n", "\n \n") + ",,,,\n" * 300_000,
    "empty columns": "".join(f",{line.replace(',', ',,')},\n" for line in CLEAN.splitlines()),
    "whole numbers with decimals": CLEAN.replace(",20,", ",20.0,").replace(",90", ",9.0E+01"),
    "decimal commas": CLEAN.replace(",", ";").replace(";20;", ";20,0;"),
    "full-width digits": CLEAN.replace("31", "３１"),
}
REPORTED = {
    "title": ("My review, version 2\n\n" + CLEAN, "rows_skipped"),
    "title with commas": (
        "a, b, c, d, e, f, g, h, i, j, k, l, m, n\n" + CLEAN.replace(",", ";"),
        "rows_skipped",
    ),
    "units": (CLEAN.replace("TN\n", "TN\n,n,n,n,n\n"), "rows_skipped"),
    "total": (CLEAN + "Total,51,13,10,150\n", "rows_skipped"),
    "stale total": (CLEAN + "CT total (n=2001),50,13,10,150\n", "rows_skipped"),
    "total with no name": (CLEAN + ",51,13,10,150\n", "rows_skipped"),
    "footnote": (CLEAN + "* from the authors\n", "study_without_data"),
    "column with no name": (CLEAN.replace("\n", ",\n").replace("60,", "60,checked"), "column_ignored"),
    "windows": (CLEAN.encode("cp1252"), "encoding_guessed"),
}


@pytest.mark.parametrize("content", SILENT.values(), ids=SILENT)
def test_ways_of_saving_give_the_clean_result(content):
    assert read(content) == read(CLEAN)
    assert counts(read(content)) == EXPECTED


@pytest.mark.parametrize(("content", "code"), REPORTED.values(), ids=REPORTED)
def test_what_is_skipped_or_guessed_is_reported(content, code):
    dataset = read(content)
    assert (counts(dataset), codes(dataset)) == (EXPECTED, [code])


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Müller–Sahin", "cp1252"),
        ("Wałęsa", "cp1250"),
        ("Hélène", "mac_roman"),
        ("Иванова", "cp1251"),
        ("王", "gbk"),
        ("陈立红", "gbk"),
        ("嚎讳鬼罚", "gbk"),
        ("灿很编发", "gbk"),
        ("山田たろう", "cp932"),
        ("김민수", "cp949"),
        ("렷넋꾈 계꼰", "cp949"),
    ],
)
def test_code_pages_are_told_apart(name, encoding):
    dataset = read(CLEAN.replace("Rodís", name).encode(encoding))
    assert dataset.studies[0].id == f"{name} 1991"
    assert encoding in dataset.import_warnings[0].message


def test_a_stray_byte_in_utf8_does_not_split_a_study():
    text = "study,test,TP,FP,FN,TN\nRodís,CT,1,2,3,4\n".encode() + "Rodís,MRI,1,2,3,4\n".encode("cp1252")
    assert list(counts(read(text))) == ["Rodís"]


def test_a_given_encoding_is_obeyed():
    dataset = read(CLEAN.replace("Rodís", "Dvořák").encode("cp1250"), encoding="windows-1250")
    assert (dataset.studies[0].id, codes(dataset)) == ("Dvořák 1991", [])
    assert "line 2: the text is not valid utf-8" in refusal(CLEAN.encode("cp1252"), encoding="utf-8")
    for unknown in ("klingon", "zlib", "punycode", "a\0b"):
        assert "not a known encoding" in refusal(CLEAN, encoding=unknown)


def with_count(delimiter, count, age="40", other="5"):
    return "\n".join(
        delimiter.join(row)
        for row in (["study", "TP", "FP", "FN", "TN", "age"], ["A", "9", other, "4", count, age])
    )


@pytest.mark.parametrize(
    ("text", "count", "warned"),
    [
        (with_count(",", '"1,234"'), 1234, True),
        (with_count(",", '"1,234"', age="40.5"), 1234, False),
        (with_count(";", "1.234"), 1234, True),
        (with_count(";", "1.234", age="40,5"), 1234, False),
        (with_count(";", "12.000", other="5,0"), 12_000, False),
        (with_count(";", "12,000", other="5,0"), 12, False),
        (with_count(";", "1\u202f234"), 1234, False),
        (with_count(";", "1'234"), 1234, False),
        (with_count("\t", "1,234,567"), 1_234_567, False),
        ("study,TP,FP,FN,TN\nA,9.000,5.000,4.000,12.000", 12, False),
    ],
)
def test_thousands_and_decimals_follow_the_files_evidence(text, count, warned):
    dataset = read(text)
    assert (counts(dataset)["A"]["-.-"], codes(dataset)) == (count, ["number_format_assumed"] * warned)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (with_count(",", "1.234"), "row 2, column TN, study A: 1.234 may mean 1234 or 1.234"),
        (with_count(",", "1.234", age='"1,2"'), "may mean"),
        (with_count("\t", "12.000"), "may mean 12000 or 12"),
        (with_count(";", "1.000", age="3.6"), "may mean 1000 or 1"),
        (with_count(";", "1,234"), "may mean"),
        (with_count(";", "1,234", age="40,5"), "not a whole number"),
        (with_count(",", "12 34"), "not a count"),
        (with_count(",", "inf"), "not a count"),
        (with_count(",", "1e30"), "too large"),
        (with_count(",", "1,234"), "row 2, study A: it has 7 cells, but the header has 6"),
        (with_count(",", "1,234", age="") + "\nB,1,2,3,4,\nC,1,2,3,5,", "it has 7 cells"),
        (
            'study,TP,FP,FN,TN,note\nA,1,2,3,4,"open\nB,5,6,7,8,\n',
            "row 2, column F: a quotation mark is left open",
        ),
        (CLEAN + "Yhteensä,51,13,10,150\n", "the sums of those above"),
        ("test,study,TP,FP,FN,TN\nx,A,1,1,1,1\ny,A,5,5,5,5\ny,B,2,2,2,2\ny,Kaikki,7,7,7,7\n", "the sums of"),
        (CLEAN + "MRI\n" + CLEAN, "row 5: a second table begins here"),
        ("study,TP,FP,FN,TN\n", "no data below the header"),
        ("", "it is empty"),
    ],
)
def test_what_is_ambiguous_or_broken_is_refused(text, cause):
    assert cause in refusal(text)


def test_a_short_row_is_reported():
    assert "short_row" in codes(read("study,TP,FP,FN,TN,year\nA,1,2,3,2004\n"))


def test_notes_may_hold_delimiters_and_line_breaks():
    dataset = read('study,TP,FP,FN,TN,note\nA,1,2,3,4,"adults, in\nhospital; 2 sites"\n')
    assert covariates(dataset) == {"A": {"note": "adults, in hospital; 2 sites"}}


def test_numeric_covariates_get_a_decimal_point():
    dataset = read(
        "study;TP;FP;FN;TN;cutoff;kit\nA;1;2;3;4;3,60;1,5 T\nB;1;2;3;4;1.234,5;3 T\nC;1;2;3;4;1,250;-\n"
    )
    assert [list(each.values()) for each in covariates(dataset).values()] == [
        ["3.6", "1,5 T"],
        ["1234.5", "3 T"],
        ["1.25", ""],
    ]
    assert codes(dataset) == []
    assert codes(read(with_count("\t", "60", age="1,250"))) == ["number_format_assumed"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(500), "old Excel workbook"),
        (b"%PDF-1.7\n", "a PDF"),
        (bytes(range(256)), "not text"),
        (b"<html><table><tr><td>TP", "a web page"),
    ],
)
def test_other_formats_are_named(content, cause):
    assert cause in refusal(content)


def test_sources_that_are_not_there(tmp_path):
    with pytest.raises(InvalidInput, match=r"gone\.csv: it cannot be opened"):
        readers.read_file(tmp_path / "gone.csv")
    with pytest.raises(InvalidInput, match="Give a file or a table"):
        readers.import_dataset(v1.ImportDatasetRequest())


def test_reading_text_imports_nothing_heavy(tmp_path):
    (tmp_path / "a.csv").write_text(CLEAN, "utf-8")
    code = (
        "import sys; from jointdta import readers; readers.read_file(sys.argv[1]);"
        "print(sorted({'numpy', 'pandas', 'openpyxl', 'grpc'} & sys.modules.keys()))"
    )
    assert subprocess.check_output([sys.executable, "-c", code, tmp_path / "a.csv"], text=True) == "[]\n"
