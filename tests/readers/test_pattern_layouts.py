import pytest

from jointdta import readers, routing, v1
from jointdta.errors import InvalidInput
from tests.readers.reading import codes, counts, covariates, designs, first, read, read_table, refusal

CELLS = {"+++": 20, "+-+": 4, "-++": 3, "--+": 5, "++-": 2, "+--": 6, "-+-": 7, "---": 80}
EXAMPLES = {design.name: design.example for design in routing.list_designs().designs}


def rows(cells, study="Abel", end=""):
    return "".join(f"{study},{','.join(pattern).replace('.', '')},{n}{end}\n" for pattern, n in cells.items())


def people(cells, end=""):
    return "".join(f"Abel,{','.join(pattern).replace('.', '')}{end}\n" * n for pattern, n in cells.items())


def cells_of(design):
    (cells,) = counts(v1.Dataset(studies=[EXAMPLES[design]])).values()
    return cells


def example_file(design):
    end = f",{design},{EXAMPLES[design].gate}"
    return "study,A,B,reference,n,design,gate\n" + rows(cells_of(design), end=end)


COUNTS = "study,CT,MRI,reference,n\n" + rows(CELLS)


def test_the_shipped_examples_read_with_nothing_to_remark(request):
    for name, size in (("ultrasound", 11), ("strep", 8), ("every_design", 17)):
        dataset = readers.read_file(request.config.rootpath / "examples" / f"{name}.csv").dataset
        assert (len(routing.route(dataset).studies), codes(dataset)) == (size, [])


def test_the_design_is_left_to_routing():
    dataset = read(COUNTS)
    assert (dataset.tests, counts(dataset), dataset.studies[0].design) == (["CT", "MRI"], {"Abel": CELLS}, "")


@pytest.mark.parametrize(
    ("plus", "minus"),
    [
        ("pos", "NEG"),
        ("Positive", "negative"),
        ("1", "0"),
        ("1.0", "0.0"),
        ("TRUE", "false"),
        ("'+", "'-"),
        (" + ", "−"),
        ("＋", "–"),
        ("yes", "no"),
        ("+ve", "-ve"),
    ],
)
def test_spellings_of_results(plus, minus):
    assert counts(read(COUNTS.translate({ord("+"): plus, ord("-"): minus}))) == {"Abel": CELLS}


def test_na_is_not_done():
    text = "study,CT,MRI,reference,n\n" + rows(cells_of("marginal"))
    assert counts(read(text.replace(",,", ",NA,"))) == counts(read(text))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (COUNTS.replace("-,-,-", "-,?,-"), 'row 9, column MRI, study Abel: "?" is not a result'),
        (COUNTS.replace(",80", ","), "row 9, column n, study Abel: the count is missing"),
        (COUNTS.replace(",80", ",TRUE"), "is not a count"),
        (COUNTS + "Abel,+,+,+,1\n", "row 10, study Abel: these results are already listed in row 2"),
        (COUNTS + "Abel,,,,7\n", "a count but no results"),
        (COUNTS.replace("Abel,-,-,-", ",-,-,-"), "row 9, column study: the study has no name"),
        (COUNTS.replace("reference", "outcome"), "column reference is missing"),
        (COUNTS.replace(",n\n", ",amount\n"), "column n is missing"),
        ("study,a,reference,n\nA,pos,pos,1\nA,neg,pos,2\nA,-,neg,3\n", 'may mean negative or "not done"'),
        ("study,a,b,reference\n" + "A,+,high,+\nA,-,low,-\n" * 2, 'column b: "high" is not a result'),
        ("study,a,reference,n,design\nA,+,+,1,marginal\nA,-,+,1,single_test\n", "a study has only one"),
        ("study,a,reference,n,gate\nA,+,+,1,c\nA,-,+,1,\n", 'the gate "c" is not one of the tests'),
    ],
)
def test_refusals(text, cause):
    assert cause in refusal(text)


def test_columns_that_are_constant_within_studies_are_covariates():
    text = "study,blinded,CT,MRI,reference,n,hiv,age\n" + "".join(
        rows(CELLS, f"{name},{blinded}", end)
        for name, blinded, end in (("A", 1, ",pos,41.50"), ("B", 0, ",neg,"))
    )
    dataset = read(text)
    assert (dataset.tests, codes(dataset)) == (["CT", "MRI"], [])
    assert covariates(dataset)["A"] == {"blinded": "1", "hiv": "pos", "age": "41.5"}


def test_a_covariate_with_two_values_in_a_study_is_refused_but_notes_are_joined():
    text = "study,CT,reference,n,age\nA,+,+,1,45\nA,-,+,2,54\nA,+,-,3,\n"
    assert 'row 3, column age, study A: it is "54" here but "45" in row 2' in refusal(text)
    assert covariates(read(text.replace("age", "Notes"))) == {"A": {"Notes": "45; 54"}}


def test_a_test_with_no_data_is_still_a_test():
    dataset = read("study,CT,MRI,reference,n\n" + rows(first(1, 2, 3, 4)))
    assert (dataset.tests, codes(dataset)) == (["CT", "MRI"], ["tests_assumed"])
    assert designs(read(example_file("check_negatives_composite"))) == ["check_negatives_composite"]


def test_a_name_written_once_over_its_rows_is_carried_down():
    head, top, *rest = COUNTS.splitlines(keepends=True)
    dataset = read(head + top + "".join(rest).replace("Abel", ""))
    assert (counts(dataset), codes(dataset)) == ({"Abel": CELLS}, ["names_carried_down"])


def test_a_name_in_another_letter_case_is_the_same_study():
    dataset = read(COUNTS.replace("Abel,-,-,-", "ABEL,-,-,-"))
    assert (counts(dataset), codes(dataset)) == ({"Abel": CELLS}, ["spellings_merged"])


def test_the_year_tells_namesakes_apart():
    dataset = read("study,CT,MRI,reference,n,year\n" + rows(CELLS, end=",2004") + rows(CELLS, end=",2009"))
    assert counts(dataset) == {"Abel 2004": CELLS, "Abel 2009": CELLS}


@pytest.mark.parametrize(
    "design",
    [
        "cross_classified",
        "marginal",
        "nonrandom_subset",
        "no_reference",
        "check_negatives",
        "check_positives",
        "discrepant_resolution",
        "partial_verification",
    ],
)
def test_participants_route_as_their_counts_do_and_absent_patterns_are_zero(design):
    cells = cells_of(design)
    cells[min(cells, key=cells.get)] = 0
    dataset = read("study,A,B,reference\n" + people(cells))
    assert designs(dataset) == [design]
    assert {pattern: n for pattern, n in counts(dataset)["Abel"].items() if n} == {
        pattern: n for pattern, n in cells.items() if n
    }


def test_traits_of_participants_are_not_tests():
    lines = people(CELLS).splitlines()
    text = "study,CT,MRI,reference,female,id\n" + "".join(
        f"{line},{n % 2},{n}\n" for n, line in enumerate(lines)
    )
    dataset = read(text)
    assert (counts(dataset), codes(dataset)) == ({"Abel": CELLS}, ["column_ignored"] * 2)

    numeric = text.replace("+", "1").replace("-", "0")
    assert "may be a test or a trait" in refusal(numeric)
    assert counts(read(numeric, ["CT", "MRI"])) == {"Abel": CELLS}


def test_a_trait_beside_one_test_is_asked_about():
    text = "study,CT,reference,smoker\n" + "A,1,1,0\nA,0,0,1\nA,1,1,\nA,0,0,1\n"
    assert "may be a second test or a trait" in refusal(text)
    assert counts(read(text, ["CT"])) == {"A": first(2, 0, 0, 2)}


def test_untested_and_lone_participants_are_reported():
    dataset = read("study,CT,MRI,reference\n" + people(CELLS) + "Abel,,,+\nAble,+,+,+\n")
    assert codes(dataset) == ["rows_skipped", "single_participant"]


@pytest.mark.parametrize("design", EXAMPLES)
def test_swapping_the_tests_swaps_the_counts_and_keeps_the_gate(design):
    dataset = read(example_file(design), ["B", "A"])
    assert counts(dataset)["Abel"] == {b + a + d: n for (a, b, d), n in cells_of(design).items()}
    assert (dataset.studies[0].gate, designs(dataset)) == (EXAMPLES[design].gate, [design])


@pytest.mark.parametrize(
    ("design", "test", "table"),
    [
        ("cross_classified", "A", (71, 39, 29, 261)),
        ("partly_cross_classified", "B", (79, 20, 21, 280)),
        ("marginal_with_overlap", "A", (71, 39, 29, 261)),
        ("paired_marginal", "B", (79, 20, 21, 280)),
        ("random_subset", "A", (93, 50, 37, 340)),
        ("nonrandom_subset", "B", (79, 20, 21, 280)),
        ("nonrandom_subset_marginal", "B", (79, 20, 21, 280)),
    ],
)
def test_one_test_is_picked_where_its_table_is_unbiased(design, test, table):
    dataset = read(example_file(design), [test])
    assert (counts(dataset), designs(dataset)) == ({"Abel": first(*table)}, ["single_test"])


def test_a_fallible_reference_stays_fallible_with_one_test():
    assert designs(read(example_file("imperfect_reference"), ["A"])) == ["imperfect_reference"]


@pytest.mark.parametrize(
    "design",
    [
        "nonrandom_subset",
        "nonrandom_subset_marginal",
        "no_reference",
        "check_negatives",
        "check_positives",
        "check_negatives_composite",
        "check_positives_composite",
        "discrepant_resolution",
        "partial_verification",
    ],
)
def test_picking_never_turns_a_verification_design_into_another(design):
    assert "study Abel: B cannot be left out" in refusal(example_file(design), ["A"])


def test_two_of_three_tests():
    head = "study,A,B,C,reference,n\n"
    whole = head + rows({a + b + c + d: n for (a, b, d), n in CELLS.items() for c in "+-"})
    assert designs(read(whole)) == ["cross_classified"]
    assert counts(read(whole, ["A", "B"])) == {"Abel": {pattern: 2 * n for pattern, n in CELLS.items()}}

    verified_by_c = head + rows({"+++.": 9, "--+.": 2, "++-+": 4, "+--+": 3, "----": 50})
    assert "may have decided who had" in refusal(verified_by_c, ["A", "B"])
    same_people = head + rows({"++.+": 9, "--.-": 20, "+.++": 9, "-.--": 20})
    assert "counted twice" in refusal(same_people, ["A"])


def test_a_data_frame_from_r():
    dataset = read_table(
        ["X", "ï..study", "Wells.score", "D.dimer", "reference", "n", "gate", "dose"],
        ["1", "Abel", "TRUE", "1", "", "1e+05", "D-dimer", "1e-05"],
        ["2", "Abel", "FALSE", "0.0", "", "12.000", "", ""],
        tests=["D-dimer", "Wells score"],
    )
    assert (dataset.tests, dataset.studies[0].gate, codes(dataset)) == (
        ["D.dimer", "Wells.score"],
        "D.dimer",
        [],
    )
    assert counts(dataset) == {"Abel": {"++.": 100_000, "--.": 12}}
    assert covariates(dataset) == {"Abel": {"dose": "0.00001"}}


def test_a_tables_rows_are_numbered_as_in_the_frame():
    with pytest.raises(
        InvalidInput, match=r"row 1, column TP, study A: the count 1\.234 is not a whole"
    ) as caught:
        read_table(["study", "TP", "FP", "FN", "TN"], ["A", "1.234", "1", "1", "1"])
    assert caught.value.problems[0].field == "table"
    with pytest.raises(InvalidInput, match="row 1: it has 2 cells, for 5 columns"):
        read_table(["study", "TP", "FP", "FN", "TN"], ["A", "1"])
