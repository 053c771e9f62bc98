import pytest

from jointdta import analysis, v1
from jointdta.readers.cutoffs import cutoff
from jointdta.routing.series import has_threshold_counts, read_series
from tests.readers.reading import answer, codes, covariates, read, refusal, roles, where

LONG = """study,threshold,TP,FP,FN,TN
Amber,10,22,20,2,45
Amber,20,20,5,4,60
Amber,30,14,2,10,63
Birch,10,35,30,2,68
Birch,20,31,8,6,90
"""
WIDE = """study,diseased,disease_free,C1,tp1,fp1,C2,tp2,fp2,C3,tp3,fp3
Amber,24,65,10,22,20,20,20,5,30,14,2
Birch,37,98,20,31,8,10,35,30,NA,NA,NA
"""
SERIES = [
    {1: [(10, 22, 20, 2, 45), (20, 20, 5, 4, 60), (30, 14, 2, 10, 63)]},
    {1: [(10, 35, 30, 2, 68), (20, 31, 8, 6, 90)]},
]


def series(dataset):
    return read_series(dataset, [])


def with_column(heading, *cells):
    return "\n".join(
        f"{line},{cell}" for line, cell in zip(LONG.splitlines(), [heading, *cells], strict=True)
    )


def written(form, text=LONG):
    for value in ("10", "20", "30"):
        for study in ("Amber", "Birch"):
            text = text.replace(f"{study},{value},", f"{study},{form.format(value)},")
    return text


@pytest.mark.parametrize("text", [LONG, WIDE, written("≥ {}"), written("{}ng/mL"), written('"{},0"')])
def test_long_and_wide_rows_give_the_same_series(text):
    assert series(read(text)) == SERIES


@pytest.mark.parametrize(
    ("text", "number", "unit", "sign"),
    [
        (">=10", "10", "", 1),
        ("10 ng/ml", "10", "ng/ml", 0),
        ("6,5 %", "6,5", "%", 0),
        ("PHQ-9 ≥ 10", "10", "", 1),
        ("<-2.5 SD", "-2.5", "SD", -1),
        ("24 or less", "24", "", -1),
        ("3+", "3", "", 1),
        ("≥500 µg/L FEU (standard)", "500", "µg/L FEU", 1),
        ("1e3", "1e3", "", 0),
    ],
)
def test_a_threshold_as_people_write_it(text, number, unit, sign):
    found = cutoff(text)
    assert (found.number, found.unit, found.sign) == (number, unit, sign)


@pytest.mark.parametrize("text", ["10-20", "10 to 20", "23/24", "1:80", "optimal", "2 x 3", "2020-03-04", ""])
def test_what_is_not_one_number_is_no_threshold(text):
    assert cutoff(text) is None


def test_the_unit_and_the_signs_are_kept():
    assert read(written(">{} ppb")).scales[0] == v1.Scale(test=1, unit="ppb", positive=v1.DIRECTION_HIGH)
    assert read(LONG.replace("threshold", "Cut-off (ppb)")).scales[0].unit == "ppb"
    assert "threshold_signs_mixed" in codes(read(written(">={}").replace("Birch,>=", "Birch,>")))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (LONG.replace("Birch,20,31,8,6", "Birch,20,36,8,1"), ["row 6", "Birch", "rise from 35", "row 5"]),
        (WIDE.replace("30,14,2", "30,14,6"), ["row 2, column C3", "Amber", "false positives rise"]),
        (
            LONG.replace("14,2,10,63", "14,2,12,63"),
            ["row 4", "Amber", "24 at", "26 at", "--where threshold="],
        ),
        (written("{} ng/ml").replace("30 ng/ml", "30 pmol/l"), ["row 4", "Amber", "pmol/l", "ng/ml"]),
        (with_column("Unit", *["mg/l"] * 3, "mmol/l", "mmol/l"), ["row 5", "Birch", "mmol/l"]),
        (written("PHQ-9 >= {}").replace("Birch,PHQ-9", "Birch,PHQ-2"), ["row 5", "Birch", "phq2"]),
        (LONG.replace("Amber,30", "Amber,best"), ["row 4", "Amber", '"best" is not one number']),
        (LONG.replace("Amber,30", "Amber,"), ["row 4", "Amber", "missing"]),
        (LONG + "Birch,20,30,8,7,90", ["row 7", "Birch", "already has a table at 20"]),
        (with_column("Subgroup", "all", "men", "men", "all", "all"), ["Amber", "Subgroup"]),
    ],
)
def test_bad_rows_are_refused_by_study_and_row(text, words):
    said = refusal(text)
    assert all(word in said for word in words), said


def test_a_total_may_drift_by_one_person_or_two_per_cent():
    text = LONG.replace("14,2,10,63", "14,2,11,63") + "Cedar,10,400,90,100,400\nCedar,20,300,40,210,450"
    warnings = analysis.validate(v1.FitSpec(dataset=read(text))).warnings
    assert [w.study for w in warnings if w.code == "tables_disagree"] == ["Amber", "Cedar"]
    assert "511" in refusal(text.replace("210", "211"))


def test_figures_that_go_with_a_threshold_are_no_covariates():
    assert "column_ignored" in codes(read(with_column("PPV", 0.52, 0.8, 0.88, 0.54, 0.79)))
    assert covariates(read(with_column("Setting", "a", "", "", "b", "b"))) == {
        "Amber": {"Setting": "a"},
        "Birch": {"Setting": "b"},
    }


def test_each_test_has_its_own_thresholds_and_direction():
    text = (
        with_column("test", *"XXXXX") + "\nAmber,24,10,2,14,63,Y\nAmber,26,20,12,4,53,Y\nCedar,25,30,4,5,70,Y"
    )
    assert [sorted(own) for own in series(read(text))] == [[1, 2], [1], [2]]
    account = analysis.validate(v1.FitSpec(dataset=read(text))).warnings[0].message
    assert "High values of X" in account and "Low values of Y" in account
    assert series(read(text, tests=["X"])) == SERIES


def test_a_column_with_another_name_is_offered_as_the_threshold():
    text = LONG.replace("threshold", "ppb")
    assert "--column threshold=ppb" in refusal(text)
    assert series(read(text, columns=roles("threshold=ppb"))) == SERIES
    assert [table.threshold for table in answer(LONG).reading.tables] == [10, 20, 30, 10, 20]


def test_one_threshold_for_each_study_keeps_the_ordinary_model():
    def cautions(dataset):
        assert not has_threshold_counts(dataset)
        return [
            w.message for w in analysis.validate(v1.FitSpec(dataset=dataset)).warnings if "thresh" in w.code
        ]

    assert cautions(read(LONG, where=where("threshold=20"))) == []
    single = "study,cutoff,TP,FP,FN,TN\nAmber,10,22,20,2,45\nBirch,>=20,31,8,6,90"
    assert "(10 to 20)" in cautions(read(single))[0]
    assert "--threshold" not in cautions(read(single.replace(">=20", "any")))[0]
    paired = "study,cutoff1,TP1,FP1,FN1,TN1,cutoff2,TP2,FP2,FN2,TN2\n"
    paired += "A,5,20,5,4,60,9,12,9,12,56\nB,5,31,8,6,90,8,19,11,18,87"
    assert ["test 2" in said for said in cautions(read(paired))] == [True]
