"""The catalogue of warning codes. A plugin may add its own. docs/warnings.md is checked against it."""

CATALOGUE = {
    "Beside a figure": {
        "not_converged": "The fit behind this figure has not converged. Do not rely on it.",
        "prior_only": "The counts were ignored. This is what the priors imply.",
        "failed": "This fit could not be made.",
        "not_identified": (
            "The studies' designs cannot identify this figure: other values fit the counts as well. One "
            "fully verified study, or a prior from other evidence, would mend it."
        ),
        "uniform_prevalences": (
            "Most studies cannot identify their prevalence, and their uniform priors may drag this figure."
        ),
        "worse_than_chance": "A test's summary sensitivity is below its false positive rate.",
        "indirect_comparison": (
            "Under half of the studies behind this comparison evaluate both tests, so differences between "
            "studies may bias it."
        ),
        "network_disconnected": (
            "No chain of comparative studies links these two tests, so they are compared between different "
            "studies only."
        ),
        "evidence_disagrees": (
            "The studies that evaluate both tests give another difference than the rest of the network does."
        ),
        "composite_likelihood": (
            "A study that cross-classifies three tests or more enters pair by pair, as an approximation."
        ),
        "no_errors_seen": (
            "No study saw a false negative, or none a false positive, so the priors decide how near to 100% "
            "the accuracy lies."
        ),
        "dependence_not_informed": (
            "The studies do not show how the two tests go together in people of the status concerned, so "
            "this figure rests mostly on the prior or on assumed independence."
        ),
        "test_not_informed": "No study has data on an accuracy that this figure needs.",
        "no_reference_standard": "No study has a reference standard.",
        "covariate_not_informed": "Among this test's studies, a covariate does not vary or lacks a category.",
        "few_studies": "Fewer than three studies bear on this figure, so its interval rests on the priors.",
        "at_face_value": (
            "The study's counts are against a fallible or incomplete reference, so this may be biased. The "
            "joint models allow for that, and this figure does not."
        ),
        "under_ten_studies": (
            "With fewer than ten studies, a test of funnel plot asymmetry cannot tell chance from bias. Do "
            "not rely on it."
        ),
        "reference_assumed_independent": "A fallible reference is assumed to err independently of the tests.",
        "reference_not_identified": "A fallible reference has a wide prior, or fewer than three studies.",
        "reference_prior_conflict": "A study has fewer errors than its reference's prior implies.",
    },
    "Thresholds": {
        "threshold_model": "The model for several thresholds applies, in the direction that is stated.",
        "thresholds_differ": "The studies used different thresholds, so this average holds at none.",
        "direction_assumed": "No study shows whether high or low values are positive, so one was assumed.",
        "slope_between_studies": (
            "Fewer than three studies report several thresholds, so the curve's slope rests largely on "
            "comparing studies."
        ),
        "optimum_at_edge": "The best threshold may lie beyond the studies' range, where its interval stops.",
        "fitted_apart": "The tests were fitted apart, so this comparison ignores how they go together.",
        "threshold_signs_mixed": "Some of a score's thresholds include their own value, and some do not.",
    },
    "Sampling and further fits": {
        "divergences": "Some transitions diverged.",
        "mirrored_mode": "Some draws may have swapped the diseased and the disease-free.",
        "prior_unused": "A prior was given for a parameter that this model lacks.",
        "extrapolation": "A chosen threshold, or value of a covariate, lies outside the studies' range.",
        "subgroup_of_one": "A category has only one study.",
        "covariate_missing": "Some studies lack the covariate, and are in no subgroup.",
        "nothing_excluded": "A refit leaves out no study.",
        "refit_not_converged": "A further fit has not converged.",
        "refit_failed": "A further fit has no result.",
        "poor_fit": "The model checks flag some studies.",
        "cross_validation_unreliable": "A left-out study's prediction did not converge, or is imprecise.",
        "not_cross_validated": "A network's model checks have no refits, and so no comparison of models.",
        "cross_validation_failed": "A refit for the model checks has no result.",
    },
    "Designs": {
        "tables_disagree": "This study's tables disagree with each other or with its design.",
        "incomplete_table": "A row of the design is not listed, and counts zero.",
        "design_in_doubt": "The counts suggest another design than the one that is named.",
        "gate_ignored": "A gate is named, but the design has none.",
        "plugin_broken": "An installed plugin failed its checks, and is left out.",
        "plugin_duplicate": "An installed plugin has another's name, and is left out.",
    },
    "Reading a file": {
        "encoding_guessed": "The file is not UTF-8, and its code page was guessed.",
        "number_format_assumed": "A comma or point in a number could be read in two ways.",
        "rows_skipped": "Titles, totals, or rows that are empty, repeated or not chosen, were not used.",
        "column_ignored": "A column was not used.",
        "cell_ignored": "A formula with no value was read as missing.",
        "sheets_ignored": "Other sheets were not read.",
        "study_without_data": "A study has no counts, and is left out.",
        "tests_left_out": "A test was not chosen, or has no data.",
        "repeated_study_name": "Rows that share a name were read as separate studies.",
        "repeated_column_name": "A column has the name of an earlier one, and was renamed.",
        "studies_numbered": "No column names the studies.",
        "names_carried_down": "Empty names were filled from above.",
        "spellings_merged": "Names that differ only in letter case were read as one.",
        "status_not_reported": "A study gives no counts of the diseased, or of the disease-free.",
        "short_row": "A row has fewer cells than the header.",
        "single_participant": "A study has one participant: its name may be misspelt.",
        "total_disagrees": "A study's counts do not add up to its stated total.",
        "tests_assumed": "Columns or sheets were read as tests and may not be, or the reverse.",
        "tests_named": "The file does not name its tests, which were given the chosen names in order.",
        "test_order_assumed": "Which test comes first in the joint cells was taken from the columns' order.",
        "column_split": "A covariate differs between the tests, and was kept once for each.",
        "design_is_covariate": "A column named design holds none of the designs, and is a covariate.",
        "judgement_is_covariate": "A QUADAS column holds other things than judgements, and is a covariate.",
        "judgements_converted": "Yes, no and unknown, or 1, 2 and 3, were read as low, high and unclear.",
        "study_assumed": "The studies' names were taken from a column on the evidence of its values.",
        "same_people_suspected": "Rows that may hold the same people were read as separate studies.",
        "counts_derived": "Counts were derived from shares or group sizes, or were rounded.",
        "accuracy_disagrees": "A study's counts contradict the sheet's own sensitivity or specificity.",
        "indeterminate_excluded": "The sheet gives indeterminate results, which are not in the analysis.",
        "struck_out_rows": "Rows that are struck out were left out, or partly struck ones were read.",
        "excluded_rows_read": "Rows with a remark that they are excluded were read too.",
        "counts_doubtful": "Counts look like percentages, or like a code for missing.",
        "hidden_rows": "Hidden rows were read too.",
        "example_data": "The template's invented studies were read.",
    },
}
"""What each code means, by topic. A warning's own message gives the particulars."""

MEANINGS = {code: meaning for topic in CATALOGUE.values() for code, meaning in topic.items()}
