"""R's text tables, archives, and the formats that a library reads."""

import bz2
import gzip
import io
import lzma
import struct

import pandas as pd
import pytest
import rdata

from jointdta.readers import limits
from tests.readers.reading import (
    ONE,
    TWO,
    answer,
    codes,
    counts,
    covariates,
    read,
    refusal,
    saved,
    two_tests,
    workbook,
    zipped,
)

ROWS = [["Study", "TP", "FP", "FN", "TN"], ["Amber 2011", 20, 5, 4, 60], ["Birch 2013", 31, 8, 6, 90]]
CSV = "".join(",".join(map(str, row)) + "\n" for row in ROWS)
FRAME = pd.DataFrame(ROWS[1:], columns=ROWS[0]).astype({"Study": "category"})


@pytest.mark.parametrize(
    "text",
    [
        '"study" "TP" "FP" "FN" "TN"\n"1" "Amber 2011" 20 5 4 60\n"2" "Birch 2013" 31 8 6 90\n',
        '"study"\t"TP"\t"FP"\t"FN"\t"TN"\n"7"\t"Amber 2011"\t20\t5\t4\t60\n"3"\t"Birch 2013"\t31\t8\t6\t90\n',
        '"TP" "FP" "FN" "TN"\n"Amber 2011" 20 5 4 60\n"Birch 2013" 31 8 6 90\n',
        "TP;FP;FN;TN\nAmber 2011;20;5;4;60\nBirch 2013;31;8;6;90\n",
        "  author year TP FP FN TN\n1  Amber 2011 20  5  4 60\n2  Birch 2013 31  8  6 90\n",
        "study TP FP FN TN\nAmber 2011 20 5 4 60\nBirch 2013 31 8 6 90\n",
        "study TP FP FN TN\nAmber 2011\t20\t5\t4\t60\nBirch 2013\t31\t8\t6\t90\n",
        "study TP FP FN TN\nAmber 2011,20,5,4,60\nBirch 2013,31,8,6,90\n",
        'study\tTP\tFP\tFN\tTN\n"Amber 2011" 20 5 4 60\n"Birch 2013" 31 8 6 90\n',
        'study,TP,FP,FN,TN\n"Amber 2011" 20 5 4 60\n"Birch 2013" 31 8 6 90\n',
    ],
)
def test_tables_as_r_writes_them(text):
    dataset = read(text)
    assert (counts(dataset), codes(dataset)) == (ONE, [])


def test_cells_are_never_moved_on_a_guess():
    assert "between spaces" in refusal("study TP FP FN TN age\nAmber 20 5 4 60 44\nBirch 31 6 90 45\n")
    assert "it has 5 cells" in refusal("TP,FP,FN,TN\n20,5,4,60,2011\n31,8,6,90,2013\n")


def test_a_note_of_several_lines_is_not_an_open_quotation_mark():
    text = 'Study,Notes,TP,FP,FN,TN\nAmber 2011,"Stage 0, 1, 2, 3, 4, 5\n1, 2",20,5,4,60\n'
    text += "Birch 2013,,31,8,6,90\n"
    assert counts(read(text)) == ONE
    assert "left open" in refusal('Study,Notes,TP,FP,FN,TN\nAmber,"a,20,5,4,60\nBirch,5",31,8,6,90\n')


def test_a_zip_with_one_usable_table():
    files = {
        "a/info.csv": "Study,Year\nAmber,2011\n",
        "a/data.csv": CSV,
        "__MACOSX/a/._data.csv": "\0",
        "x.pdf": "",
    }
    assert (counts(read(zipped(files))), codes(read(zipped(files)))) == (ONE, ["sheets_ignored"])
    tests = two_tests("Study,Test", "{study},{test}")
    assert counts(read(zipped({"CD1-data-rows.csv": CSV, "CD1-study-test-data.csv": tests}))) == TWO
    assert "holds no table" in refusal(zipped({"inner.zip": zipped(files)}))


def test_a_zip_with_several_tables_asks():
    content = zipped({"a.csv": CSV, "b.xlsx": saved(workbook(x=ROWS[:2], y=ROWS))})
    assert [choice.sheet for choice in answer(content).reading.choices] == ["a.csv", "b.xlsx"]
    assert '--sheet "b.xlsx: x"' in refusal(content, sheet="b.xlsx")
    assert counts(read(content, sheet="b.xlsx: y")) == counts(read(content, sheet="a.csv")) == ONE


@pytest.mark.parametrize("module", [gzip, bz2, lzma])
def test_compressed_files_are_held_to_the_limit(module, monkeypatch):
    assert counts(read(module.compress(CSV.encode()))) == ONE
    assert "damaged" in refusal(module.compress(CSV.encode())[:-20])
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 2**20)
    assert "unpacks to more" in refusal(module.compress(b"RDX3\n" + bytes(2**20)))


def ods(rows, repeats=1, style=""):
    def cell(value):
        kind = '"string"' if isinstance(value, str) else f'"float" office:value="{value}"'
        again = f'table:number-columns-repeated="{repeats}"'
        return (
            f"<table:table-cell office:value-type={kind} {again}><text:p>{value}</text:p></table:table-cell>"
        )

    start = f'<table:table-row table:number-rows-repeated="{repeats}">'
    body = "".join(f"{start}{''.join(map(cell, row))}</table:table-row>" for row in rows)
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest></manifest:manifest>",
            "content.xml": f'<office:spreadsheet>{style}<table:table table:name="a">{body}</table:table>'
            "</office:spreadsheet>",
        }
    )


def xls(cells, font_flags=0):
    """BIFF8 records, as the one stream of a compound file. `cells` are by row and column."""

    def record(kind, form="", *values):
        data = struct.pack("<" + form, *values)
        return struct.pack("<HH", kind, len(data)) + data

    def begin(kind):
        return record(0x809, "HH12x", 0x600, kind)

    def book(offset):
        font = record(0x31, "HHHH6xBB5s", 200, font_flags, 0x7FFF, 400, 5, 0, b"Arial")
        return begin(5) + font + record(0x85, "IHBB1s", offset, 0, 1, 0, b"a") + record(0xA)

    stream = book(len(book(0))) + begin(16)
    for (row, column), value in cells.items():
        if isinstance(value, str):
            stream += record(0x204, f"HHHHB{len(value)}s", row, column, 0, len(value), 0, value.encode())
        else:
            stream += record(0x203, "HHHd", row, column, 0, value)
    end, free = 0xFFFFFFFE, 0xFFFFFFFF

    def entry(name, kind, child, start, size):
        name = f"{name}\0".encode("utf-16-le")
        return struct.pack("<64sHBB3I36xIQ", name, len(name), kind, 1, free, free, child, start, size)

    header = bytes.fromhex("d0cf11e0a1b11ae1") + struct.pack(
        "<16x5H10x9I", 0x3E, 3, 0xFFFE, 9, 6, 1, 1, 0, 4096, end, 0, end, 0, 0
    )
    sectors = struct.pack("<10I", 0xFFFFFFFD, end, *range(3, 10), end)
    folder = entry("Root Entry", 5, 1, end, 0) + entry("Workbook", 2, free, 2, 4096)
    parts = [header.ljust(512, b"\xff"), sectors.ljust(512, b"\xff"), folder.ljust(512, b"\0")]
    return b"".join(parts) + (stream + record(0xA)).ljust(4096, b"\0")


CELLS = {(r + 2, c + 1): value for r, row in enumerate(ROWS) for c, value in enumerate(row)}


def test_xls_and_ods():
    for plain, struck in [
        (xls(CELLS), xls(CELLS, font_flags=8)),
        (ods(ROWS), ods(ROWS, style='<style:text-properties style:text-line-through-style="solid"/>')),
    ]:
        assert (counts(read(plain)), codes(read(plain)), codes(read(struck))) == (
            ONE,
            [],
            ["struck_out_rows"],
        )
    assert "row 4, column FP" in refusal(xls(CELLS | {(3, 3): -1}))


def test_a_few_bytes_that_describe_a_vast_sheet():
    assert "2,000,000 cells" in refusal(xls(CELLS | {(20_000, 200): 1}))
    assert "limits of memory" in refusal(xls(CELLS | {(65_535, 65_535): 1}))
    assert "limit" in refusal(ods([[1]], repeats=9_000))


def test_stata():
    content = io.BytesIO()
    FRAME.assign(cutoff=pd.array([0.1, None], "float32")).to_stata(content, write_index=False, version=114)
    dataset = read(content.getvalue())
    assert (counts(dataset), [own["cutoff"] for own in covariates(dataset).values()]) == (ONE, ["0.1", ""])


def test_r_data(tmp_path):
    rdata.write_rds(tmp_path / "a", FRAME.set_index(pd.Index(list(ONE), dtype=object)).drop(columns="Study"))
    assert counts(read((tmp_path / "a").read_bytes())) == ONE
    rdata.write_rda(tmp_path / "a", {"n": 2, "review": FRAME, "other": FRAME[["TP"]]}, compression="xz")
    response = answer((tmp_path / "a").read_bytes())
    assert (counts(response.dataset), response.reading.sheets) == (ONE, ["review", "other"])
