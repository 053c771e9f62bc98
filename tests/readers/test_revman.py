import pytest

from tests.readers.reading import codes, counts, covariates, designs, first, judgements, read, refusal, second


def review(quality="", covariates="", more_tests=""):
    return f"""<?xml version="1.0" encoding="ISO-8859-1" standalone="no"?>
<COCHRANE_REVIEW TYPE="DIAGNOSTIC">
<STUDIES_AND_REFERENCES><STUDIES><INCLUDED_STUDIES>
<STUDY ID="STD-a" NAME="Rodís 1991" YEAR="1991"/><STUDY ID="STD-b" NAME="Bose 2002" YEAR="2002"/>
</INCLUDED_STUDIES></STUDIES></STUDIES_AND_REFERENCES>
<QUALITY_ITEMS>{quality}</QUALITY_ITEMS>
<ANALYSES_AND_DATA><TESTS>
<TEST ID="TST-1"><NAME>CT</NAME><TEST_DATA>
<TEST_DATA_ENTRY FN="4" FP="5" STUDY_ID="STD-a" TN="60" TP="20"/>
<TEST_DATA_ENTRY FN="6" FP="8" STUDY_ID="STD-b" TN="90" TP="31"/>
</TEST_DATA></TEST>
<TEST ID="TST-2"><NAME>MRI</NAME><TEST_DATA>
<TEST_DATA_ENTRY FN="3" FP="2" STUDY_ID="STD-a" TN="4" TP="1"/>
</TEST_DATA></TEST>{more_tests}
</TESTS><COVARIATES>{covariates}</COVARIATES></ANALYSES_AND_DATA>
</COCHRANE_REVIEW>""".encode("latin-1")


def item(name, first_result, second_result, domain=""):
    return f"""<QUALITY_ITEM DOMAIN_NAME="{domain}"><NAME>{name}</NAME><QUALITY_ITEM_DATA>
<QUALITY_ITEM_DATA_ENTRY RESULT="{first_result}" STUDY_ID="STD-a"/>
<QUALITY_ITEM_DATA_ENTRY RESULT="{second_result}" STUDY_ID="STD-b"/></QUALITY_ITEM_DATA></QUALITY_ITEM>"""


def test_tests_studies_and_years():
    dataset = read(review())
    assert (dataset.tests, designs(dataset), codes(dataset)) == (
        ["CT", "MRI"],
        ["marginal", "single_test"],
        [],
    )
    assert counts(dataset)["Rodís 1991"] == first(20, 5, 4, 60) | second(1, 2, 3, 4)
    assert covariates(dataset)["Bose 2002"] == {"year": "2002"}
    assert counts(read(review(), ["MRI", "CT"]))["Bose 2002"] == second(31, 8, 6, 90)


@pytest.mark.parametrize("encoding", ["UTF-8", "UTF-16", "windows-1252"])
def test_the_declared_encoding(encoding):
    assert read(review().decode("latin-1").replace("ISO-8859-1", encoding).encode(encoding)) == read(review())


def test_a_third_test_is_read_unless_it_is_empty():
    entry = '<TEST_DATA_ENTRY FN="1" FP="1" STUDY_ID="STD-b" TN="1" TP="1"/>'
    third = "<TEST ID='TST-3'><NAME>PET</NAME><TEST_DATA>{}</TEST_DATA></TEST>"
    network = read(review(more_tests=third.format(entry)))
    assert network.tests[2:] == ["PET"]
    assert [own["..++"] for own in counts(network).values() if "..++" in own] == [1]
    assert codes(read(review(more_tests=third.format("")))) == ["tests_left_out"]


def test_a_bad_count_names_its_test_and_study():
    assert "test CT, column FN, study Bose 2002" in refusal(review().replace(b'FN="6"', b'FN="-6"'))


def test_quadas_items_unless_none_was_assessed():
    assert judgements(read(review(item("Withdrawals explained?", "UNKNOWN", "UNKNOWN"))))["Bose 2002"] == {}
    dataset = read(review(item("Withdrawals explained?", "YES", "NO")))
    assert [each["rob_withdrawals_explained"] for each in judgements(dataset).values()] == ["low", "high"]
    assert codes(dataset) == ["judgements_converted"]


def test_quadas_2_judgements_without_signalling_questions():
    quality = (
        item("Was a case-control design avoided?", "YES", "YES", "Patient Selection")
        + item("Could the selection of patients have introduced bias?", "NO", "YES", "Patient Selection")
        + item("Are there concerns that the index test differs?", "UNKNOWN", "YES", "Index Test")
    )
    assert judgements(read(review(quality)))["Rodís 1991"] == {"rob_PS": "high", "ac_IT": "unclear"}


def test_covariates():
    dataset = read(
        review(
            covariates="""
<COVARIATE><NAME>Setting</NAME><CATEGORY ID="CAT-1"><NAME>Clinic</NAME></CATEGORY>
<ENTRY STUDY_ID="STD-a" CATEGORY_ID="CAT-1"/></COVARIATE>
<COVARIATE><NAME>Cutoff</NAME>
<ENTRY STUDY_ID="STD-a" TEST_ID="TST-1" VALUE="1.250"/><ENTRY STUDY_ID="STD-a" TEST_ID="TST-2" VALUE="7.0"/>
</COVARIATE><COVARIATE><NAME>Unfilled</NAME></COVARIATE>"""
        )
    )
    assert covariates(dataset)["Rodís 1991"] == {
        "year": "1991",
        "Setting": "Clinic",
        "Cutoff_CT": "1.25",
        "Cutoff_MRI": "7",
    }
    assert codes(dataset) == ["column_ignored", "column_split"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (review()[:-30], "XML is damaged"),
        (b"<?xml version='1.0'?><list/>", "not a RevMan 5 review"),
        (b"<COCHRANE_REVIEW TYPE='INTERVENTION'/>", "no tables of test accuracy"),
    ],
    ids=["cut short", "other XML", "intervention review"],
)
def test_refusals(content, cause):
    assert cause in refusal(content)
