"""What the quantities of a result are called, and how users' text is kept plain."""

import re
from collections.abc import Iterable, Sequence

from jointdta import v1

ACCURACIES = ("sensitivity_1", "specificity_1", "sensitivity_2", "specificity_2")
ODDS_RATIOS = ("odds_ratio_diseased", "odds_ratio_disease_free")
EFFECTS = ACCURACIES + ODDS_RATIOS
MEASURES = ("sensitivity", "specificity")
RULES = {"all_positive": "all positive", "any_positive": "any positive"}
COMBINED = tuple(f"{rule}_{measure}" for rule in RULES for measure in MEASURES)
DIFFERENCES = ("sensitivity_difference", "specificity_difference")

NO_BREAK = "\u00a0"

MODELS = {
    v1.MODEL_DEPENDENT: "dependent",
    v1.MODEL_INDEPENDENT: "independent",
    v1.MODEL_SEPARATE: "separate",
}

_FIXED_LABELS = {
    "odds_ratio_diseased": "Odds ratio, diseased",
    "odds_ratio_disease_free": "Odds ratio, disease-free",
    "sensitivity_difference": "Sensitivity, {0} - {1}",
    "specificity_difference": "Specificity, {0} - {1}",
    "correlation": "Between-study correlations",
    "coefficients": "Regression coefficients",
    "more_sensitive": "P({0} more sensitive)",
    "more_specific": "P({0} more specific)",
    "better_on_both": "P({0} better on both)",
    "relative_sensitivity": "Sensitivity, {0} / {1}",
    "relative_specificity": "Specificity, {0} / {1}",
    "second_test_share_test_1_first": "Share needing {1} after {0}",
    "second_test_share_test_2_first": "Share needing {0} after {1}",
    **{f"{m}_{t + 1}": f"{m.capitalize()}, {{{t}}}" for m in MEASURES for t in (0, 1)},
    **{f"{rule}_{m}": f"{m.capitalize()}, {said}" for rule, said in RULES.items() for m in MEASURES},
}

_DOMAIN_KINDS = {"rob": "Risk of bias", "ac": "Applicability"}
_DOMAINS = {
    "ps": "patient selection",
    "it": "index test",
    "rs": "reference standard",
    "ft": "flow and timing",
}

# Controls, overrides of writing direction, and what XML forbids. Joiners stay: some scripts need them.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def plain(text: str) -> str:
    r"""One line of printable text: a control character becomes its escape, such as `\n` or `\x1b`."""
    return _UNPRINTABLE.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def too_long_together(tests: Sequence[str]) -> bool:
    """Whether a label that needs both tests calls them by number."""
    return len(tests) == 2 and sum(map(len, tests)) > 40


def label(name: str, tests: Sequence[str]) -> str:
    """Such as "Sensitivity, femur" for sensitivity_1."""
    if name in _FIXED_LABELS:
        template = _FIXED_LABELS[name]
        numbered = "{0}" in template and "{1}" in template and too_long_together(tests)
        return template.format(*(("test 1", "test 2") if numbered else tests))
    kind, _, rest = name.partition("_")
    if rest in EFFECTS and kind in ("mu", "sd", "logit", "log"):
        effect = _effect(rest, tests)
        return {"mu": f"Mean of {effect}", "sd": f"SD of {effect}"}.get(kind, sentence_case(effect))
    if kind == "correlation":
        for first in EFFECTS:
            if (second := rest.removeprefix(f"{first}_")) != rest and second in EFFECTS:
                return f"Correlation of {_effect(first, tests)} with {_effect(second, tests)}"
    ours, colon, theirs = name.partition(":")
    said = sentence_case(ours.replace("_", " ").replace("per 1000", "per 1,000"))
    return f"{said}, {theirs}" if colon and theirs else said


def _effect(name: str, tests: Sequence[str]) -> str:
    quantity, _, of = label(name, tests).partition(", ")
    return f"{'log' if name in ODDS_RATIOS else 'logit'} {quantity.lower()} ({of})"


def strategy_label(strategy: str, tests: Sequence[str]) -> str:
    names = {f"test_{number}": test for number, test in enumerate(tests, start=1)}
    if "_v_" in strategy and too_long_together(tests):
        return "Test 1 v test 2"
    names |= {rule: sentence_case(said) for rule, said in RULES.items()}
    return " v ".join(names.get(part, part) for part in strategy.split("_v_"))


def domain_label(domain: str) -> str:
    """Such as "Risk of bias: patient selection" for rob_PS."""
    kind, _, rest = domain.partition("_")
    if kind.lower() not in _DOMAIN_KINDS or not rest:
        return domain
    return f"{_DOMAIN_KINDS[kind.lower()]}: {_DOMAINS.get(rest.lower(), rest.replace('_', ' '))}"


def rating_label(rating: v1.Rating.ValueType) -> str:
    return {v1.RATING_LOW: "low", v1.RATING_HIGH: "high", v1.RATING_UNCLEAR: "unclear"}.get(rating, "")


def model_name(result: v1.FitResult) -> str:
    return "bivariate" if len(result.tests) == 1 else MODELS.get(result.model, "dependent")


def sentence_case(text: str) -> str:
    return text[:1].upper() + text[1:]


def count(number: int, one: str, many: str = "") -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def studies(number: int) -> str:
    return count(number, "study", "studies")


def with_studies(heading: str, number: int) -> str:
    return f"{heading} ({studies(number).replace(' ', NO_BREAK)})"


def listed(items: Iterable[str], most: int | None = None) -> str:
    """Such as "a, b and c", or "a, b and 7 more"."""
    items = list(items)
    if most is not None and len(items) > most + 1:
        items = [*items[:most], f"{len(items) - most:,} more"]
    return "".join(items) if len(items) < 2 else f"{', '.join(items[:-1])} and {items[-1]}"
