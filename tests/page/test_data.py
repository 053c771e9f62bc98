"""Giving data to the page, and putting it right there."""

import pytest
from playwright.sync_api import expect

from tests.page.user import PREVALENCE

pytestmark = pytest.mark.slow

SUBGROUPS = """Paper,Population,TP,FP,FN,TN
Amber 2011,Overall,20,5,4,60
Amber 2011,Children,8,2,1,25
Birch 2014,Overall,31,8,6,90
"""
UNCLEAR = "study,a,b,reference,n\n" + "".join(
    f"Odd,{pattern},{n}\n"
    for pattern, n in {
        "+,,+": 18, "+,,-": 10, "-,,+": 2, "-,,-": 40, ",+,+": 17, ",+,-": 4, ",-,+": 3, ",-,-": 46,
        "+,+,": 18, "+,-,": 10, "-,+,": 3, "-,-,": 39,
    }.items()
)  # fmt: skip


def row_of(user, study):
    return user.page.locator(".studies > tbody", has_text=study)


def test_bad_files_are_explained_and_cannot_be_fitted(user):
    user.sees("Ultrasound")
    user.check_screen()
    for name, content in {
        "empty.csv": b"",
        "photo.png": b"\x89PNG\r\n\x1a\n\0\0",
        "cut.xlsx": b"PK\x03\x04",
    }.items():
        user.give(name, content)
        expect(user.page.locator("#problems")).to_contain_text(name)
        expect(user.button("Fit")).to_be_disabled()

    user.give("slip.csv", "study,TP,FP,FN,TN\nAbel,20,5,4,60\nBose,31,-8,6,90\n")
    user.sees("Row 3, column FP, study Bose")
    expect(user.page.locator("mark")).to_have_text("-8")
    user.button("Fit").click(force=True)
    expect(user.page.locator("#problems")).to_be_focused()
    user.check_screen()

    user.button("Edit the cells").click()
    cells = user.page.get_by_label("Cells")
    cells.fill(cells.input_value().replace("-8", "8"))
    user.button("Read these cells").click()
    user.is_told("Ready: 2 studies")
    user.sees("slip-edited.csv")
    expect(row_of(user, "Bose").locator(".number")).to_have_text(["31", "8", "6", "90", "135"])


def test_a_file_that_is_too_large_is_not_sent(user, tmp_path):
    (file := tmp_path / "huge.csv").write_bytes(bytes(13 * 2**20))
    user.page.set_input_files("input[type=file]", file)
    user.sees("huge.csv has 13.0 MB. This server takes up to 12.0 MB.")


def test_rows_columns_tests_and_designs_are_chosen_from_menus(user):
    user.page.evaluate(
        """text => {
            const dataTransfer = new DataTransfer();
            dataTransfer.items.add(new File([text], "dropped.csv"));
            document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
        }""",
        SUBGROUPS,
    )
    user.page.get_by_role("button", name='Population is "Overall"').click()
    user.is_told("Ready: 2 studies")
    user.button("Remove: Population is Overall").click()
    user.is_told("to put right")
    user.unfold("Choose rows")
    user.add("Keep only the rows where", "Population is Children")
    user.is_told("Ready: 1 study")

    user.button("Paste cells").click()
    user.page.get_by_label("Cells").fill("Who\tw\tx\ty\tz\nAbel\t20\t5\t4\t60\nBose\t31\t8\t6\t90")
    user.button("Read these cells").click()
    for column, role in {"A Who": "study", "B w": "tp", "C x": "fn", "D y": "fp", "E z": "tn"}.items():
        user.control(column).select_option(role)
    expect(row_of(user, "Abel").locator(".number")).to_have_text(["20", "4", "5", "60", "89"])
    user.control("Name of test 1").fill("CT")
    user.page.keyboard.press("Enter")
    user.is_told("Ready: 2 studies of CT")

    user.give("unclear.csv", UNCLEAR)
    expect(row_of(user, "Odd")).to_contain_text("do not show its design")
    fitting = user.control("Design of Odd").locator("optgroup[label='These would fit']")
    expect(fitting.locator("[value=marginal_with_overlap]")).to_have_count(1)
    user.check_screen()
    user.control("Design of Odd").select_option("marginal_with_overlap")
    user.is_told("Ready")


def test_a_prior_stays_with_its_test_and_a_reload_loses_nothing(user):
    user.example()
    user.unfold("Priors")
    user.add("Give a prior for", "Sensitivity of femur")
    user.is_told("a number is missing")
    user.control("From (%)").fill("20")
    user.control("To (%)").fill("60%")
    user.control(PREVALENCE).fill("2,5")
    user.is_told("is not a number")
    user.control(PREVALENCE).fill("2.5, 10")
    user.sees("That is 25 and 100 in 1,000 people.")
    user.control("Use Rodis 1991").uncheck()
    user.button("Swap them").click()
    user.is_told("Ready: 10 studies of humerus and femur")

    with user.page.expect_request("**/Validate") as sent:
        user.page.reload()
    spec = sent.value.post_data_json["spec"]
    assert spec["priors"] == [{"parameter": "sensitivity_2", "interval": {"lower": 0.2, "upper": 0.6}}]
    assert spec["prevalences"] == [0.025, 0.1]
    user.is_told("Leaves out Rodis 1991")
    user.control("femur").uncheck()
    user.is_told("studies of humerus.")
    expect(user.page.locator("#readiness")).not_to_contain_text("priors")
