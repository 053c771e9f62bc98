"""The report and the terminal hide nothing that would change a reader's mind."""

import pytest

from jointdta import readers, v1
from jointdta.draws import Fitted
from jointdta.publish import format_result
from jointdta.publish.report.narrative import findings
from jointdta.publish.report.outline import outline
from jointdta.resources import EXAMPLES
from tests.publish.test_report import Page, methods_of, said
from tests.support.fits import by_name, screening, two_by_twos

BRIEF = v1.Sampler(chains=2, warmup=50, draws=50, max_treedepth=5, adapt_delta=0.8)


@pytest.fixture(scope="module")
def unidentified(fit):
    return fit(screening(4), BRIEF)


@pytest.fixture(scope="module")
def confounded(fit):
    """A looks far better than B, but not in the studies that have both."""
    alike = [((40 + n, 10, 10 - n, 90), (41, 10 + n, 9, 90 - n)) for n in range(3)]
    apart = [((97, 2, 3, 198), None), (None, (60, 50, 40, 150))] * 8
    return fit(
        two_by_twos(*alike, *apart), model=v1.MODEL_SEPARATE, analyses=v1.Analyses(comparative_only=True)
    )


def test_what_is_identified_comes_first(unidentified, export):
    (heading, first), *_ = said(unidentified).items()
    ratio = by_name(figure.value for figure in unidentified.result.decision_figures)["relative_sensitivity"]
    assert heading == "What the data identify"
    assert f"relative sensitivity of A against B is {ratio.median:.2f}" in first
    for text in (format_result(unidentified.result), Page(export(unidentified, "report.html")).text):
        assert text.index("False positive rate, A / B") < text.index("Summary estimates")


def test_what_is_not_identified_is_not_said_to_rest_on_the_studies(unidentified):
    paragraphs = said(unidentified)
    assert paragraphs["A"].startswith("The studies cannot identify its sensitivity or specificity")
    assert "That rests on" not in paragraphs["A"]
    assert "odds ratio between the tests is" not in paragraphs["Both together"]
    assert "at face value" in methods_of(unidentified)


def test_the_banner_is_green_only_if_no_summary_has_a_caution(converged):
    def banner(result):
        return outline(result, converged.draws).sections[0].blocks[0]

    assert banner(converged.result).style == "sound"
    result = v1.FitResult.FromString(converged.result.SerializeToString())
    by_name(result.estimates)["sensitivity_difference"].warnings.append("indirect_comparison")
    assert banner(result).style == ""
    assert "read the warnings" in banner(result).parts[0].text


def test_odds_ratios_that_no_study_bears_on_are_not_plotted_in_the_report(uninformed, converged):
    for fitted, plotted in ((uninformed, False), (converged, True)):
        blocks = [
            block for section in outline(fitted.result, fitted.draws).sections for block in section.blocks
        ]
        assert any(b.kind == "picture" and b.entry.name == "odds_ratios" for b in blocks) == plotted


def test_a_networks_count_of_clear_differences_has_their_caution(fit):
    result = fit(readers.read_file(EXAMPLES / "network.csv").dataset, BRIEF).result
    tally = next(part for part in dict(findings(result))["Which is better"] if part.numeric)
    differences = [e for e in result.estimates if e.name.startswith("sensitivity_difference")]
    assert tally.text == str(sum(e.lower > 0 or e.upper < 0 for e in differences))
    assert "indirect_comparison" in tally.warnings


def test_a_refit_that_moves_an_area_gives_it_as_the_tables_do(fit):
    fitted = fit(readers.read_file(EXAMPLES / "thresholds.csv").dataset, BRIEF)
    refit = fitted.result.related.add(kind=v1.RELATED_KIND_PRIOR, estimates=fitted.result.estimates)
    area = by_name(refit.estimates)["area_under_curve_1"]
    expected = f"the area under the curve of marker goes from {area.median:.3f} to 0.250"
    area.median = 0.25
    assert expected in said(fitted)["Other priors"]


def test_modelled_prevalences_are_shown_when_a_study_needs_one(unidentified, one_test, records):
    rows = records(unidentified, "prevalences")
    assert [row["study"] for row in rows] == ["(pooled)"] * 2 + [f"Study {n}" for n in (1, 2, 3, 4)]
    assert all("not_identified" in row["warnings"] for row in rows)
    assert "Modelled prevalences" in format_result(unidentified.result)
    assert "Pooled, it is" in said(unidentified)["Prevalence in the studies"]
    assert "logit prevalences were taken to be normal" in methods_of(unidentified)
    assert "Modelled prevalences" not in format_result(one_test.result)


def test_a_refit_that_changes_the_conclusions_says_so_with_its_figures(confounded):
    paragraphs = said(confounded)
    assert "conclusions change in the refit “comparative studies only”" in paragraphs["How robust this is"]
    assert "which test is better" in paragraphs["How robust this is"]
    account = paragraphs["Leaving out chosen studies"]
    assert account.count("which now includes zero") == 2
    both = by_name(confounded.result.related[0].probabilities)["better_on_both"].value
    assert f"better on both goes from above 99.9% to {both:.1%}" in account


def test_the_simpler_models_change_only_the_combined_rules(converged):
    assert "That concerns only the combined rules" in said(converged)["How robust this is"]


def test_every_kind_of_refit_is_accounted_for(analysed, converged):
    kinds = (
        "Leaving out chosen studies",
        "Leaving out each study in turn",
        "Other priors",
        "Each subgroup alone",
    )
    for account in (*map(said(analysed).get, kinds), said(converged)["Other models"]):
        assert "the difference in sensitivity" in account and "better on both" in account


def test_the_studies_that_compare_the_tests_are_counted(confounded, records):
    row = next(row for row in records(confounded, "estimates") if row["name"] == "sensitivity_difference")
    assert (row["study_count"], row["direct_study_count"]) == ("19", "3")
    assert "indirect_comparison" in row["warnings"]
    assert "in 3 of the 19 studies, so the comparison is mostly" in said(confounded)["Which is better"]
    summary = records(confounded, "summary_of_findings")
    counts = [(r["study_count"], r["direct_study_count"]) for r in summary if r["name"] == "sensitivity"]
    assert counts == [("11", "")] * 2 + [("19", "3")] * 3


def test_a_regression_leads_with_its_categories_and_says_what_is_adjusted(regression, one_test, records):
    paragraphs = said(regression)
    assert list(paragraphs)[:3] == ["By year", "By setting", "femur"]
    assert paragraphs["femur"].startswith("Adjusted for year and setting")
    assert "They are adjusted too" in paragraphs["femur"]
    text = format_result(regression.result)
    assert text.index("Meta-regression: summaries") < text.index("Summary estimates, adjusted for year")
    residual = {row["parameter"] for row in records(regression, "revman") if "residual" in row["note"]}
    hsroc = {"Lambda", "Theta", "beta", "Var(accuracy)", "Var(threshold)"}
    assert residual == {"Var(logitSe)", "Var(logitSp)", "Cov(logits)", "Corr(logits)"} | hsroc
    assert not any(row["note"] for row in records(one_test, "revman"))


def test_figures_that_no_study_informs_are_left_out_of_the_prose(uninformed, fit):
    assert "odds ratio between the tests is" not in said(uninformed)["Both together"]
    paragraphs = said(fit(two_by_twos(*[((45, 10, 5, 90), None)] * 3), prevalences=[0.1]))
    assert paragraphs["B"].strip() == "No study has data on its sensitivity or specificity."
    assert not {"Which is better", "Both together"} & set(paragraphs)
    assert "B misses" not in paragraphs["At a prevalence of 10%"]


def test_a_figure_that_a_refit_leaves_alone_is_not_said_to_move(confounded):
    result = v1.FitResult.FromString(confounded.result.SerializeToString())
    result.related[0].ClearField("probabilities")
    result.related[0].probabilities.extend(result.probabilities)
    account = said(Fitted(result, confounded.draws))["Leaving out chosen studies"]
    assert "better on both is still above 99.9%" in account


def test_the_methods_point_to_an_exact_likelihood_only_where_there_is_one(uninformed):
    assert "the tables were treated as independent. " in methods_of(uninformed)


def test_refits_are_summed_up_though_one_lacks_a_test(analysed):
    result = v1.FitResult.FromString(analysed.result.SerializeToString())
    refit = next(fit for fit in result.related if fit.kind == v1.RELATED_KIND_LEAVE_ONE_OUT)
    refit.ClearField("probabilities")
    assert (
        "better on both runs from" in said(Fitted(result, analysed.draws))["Leaving out each study in turn"]
    )
