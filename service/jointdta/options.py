"""The one table of the options that say what to read and fit.

The command line's flags and the Python client's keywords are made from it. To add an option, give the
protocol a field of the same name, add a row here, and run `make proto`, which rewrites the typed keywords,
R's help page and docs/options.md. It imports only the standard library, so that `--help` is instant.
"""

from typing import Any, Literal, NamedTuple

from jointdta.enums import enum_number

Kind = Literal[
    "switch", "choice", "text", "whole", "positive", "number",
    "names", "texts", "numbers", "priors", "covariates", "exclusions", "roles", "filters", "thresholds",
]  # fmt: skip


class Option(NamedTuple):
    name: str
    """The keyword in Python and R: a field of ImportDatasetRequest, FitSpec, Sampler or Analyses."""
    kind: Kind
    meaning: str
    choices: tuple[str, ...] = ()
    flag: str = ""
    """Where it is not the name, with dashes."""


ENGINES = ("auto", "cmdstan", "embedded")

READING = (
    Option("tests", "names", "pick and order the tests"),
    Option("sheet", "text", "the worksheet, the file in a zip, or the data frame in an R file"),
    Option("encoding", "text", "the text encoding, such as cp1251"),
    Option(
        "columns",
        "roles",
        "give a column a role: study, test, threshold, tp, fp, fn, tn, diseased, disease_free, "
        "sensitivity, specificity or ignore",
        flag="--column",
    ),
    Option("where", "filters", "read only the rows with this value, or any given for the same column"),
    Option("round_counts", "switch", "round counts that were calculated back from percentages"),
)
_MODEL = (
    Option(
        "model",
        "choice",
        "how the tests are related (default: dependent)",
        ("dependent", "independent", "separate"),
    ),
    Option(
        "study_prevalences",
        "choice",
        "the prior of the studies' own prevalences (default: auto, which pools them when most studies "
        "cannot identify theirs)",
        ("auto", "uniform", "pooled"),
    ),
    Option("priors", "priors", "priors that replace the defaults", flag="--prior"),
    Option("prior_only", "switch", "ignore the counts, to see what the priors imply"),
    Option(
        "prevalences",
        "numbers",
        "give predictive values and outcomes per 1,000 people at these prevalences",
        flag="--prevalence",
    ),
    Option("covariates", "covariates", "regress on a study covariate", flag="--covariate"),
)
_CURVES = (
    Option(
        "thresholds",
        "thresholds",
        "give the accuracy at these thresholds, of every test or of one that is named (default: the three "
        "most reported)",
        flag="--threshold",
    ),
    Option(
        "transform",
        "choice",
        "the scale of the thresholds (default: log); identity serves scores that include zero",
        ("log", "box-cox", "identity"),
    ),
    Option("positive", "choice", "which values are positive (default: inferred)", ("high", "low")),
    Option(
        "cost_ratios",
        "numbers",
        "find the threshold of greatest net benefit at each prevalence, where a false positive does this "
        "many times the harm of a missed case",
        flag="--cost-ratio",
    ),
)
_FURTHER = (
    Option("compare_models", "switch", "fit all three models", flag="--compare"),
    Option("subgroups", "texts", "fit each level of a covariate or QUADAS domain alone", flag="--subgroup"),
    Option("exclusions", "exclusions", "refit without a study", flag="--exclude-study"),
    Option("comparative_only", "switch", "refit with the studies that evaluate both tests"),
    Option("leave_one_out", "switch", "refit without each study in turn"),
    Option("prior_sensitivity", "switch", "refit with wider and with narrower priors"),
    Option("model_checks", "switch", "check each study's fit, and test for dependence"),
)
_SAMPLER = (
    Option("seed", "whole", "makes the fit repeatable (default: one is chosen, and the result records it)"),
    Option("engine", "choice", "what runs Stan (default: JOINTDTA_ENGINE where it runs, then auto)", ENGINES),
    Option("preset", "choice", "3 chains, 1,000 + 4,000 iterations, adapt_delta 0.97", ("paper",)),
    Option("chains", "positive", "the number of chains"),
    Option("warmup", "whole", "warm-up iterations per chain"),
    Option("draws", "positive", "kept iterations per chain"),
    Option("max_draws", "positive", "the most kept iterations per chain to which sampling may be extended"),
    Option("adapt_delta", "number", "the target acceptance rate"),
    Option("max_treedepth", "positive", "the deepest trajectory"),
    Option("keep_study_draws", "switch", "keep each study's effects in the draws", flag="--study-draws"),
)
FITTING = (*_MODEL, *_CURVES, *_FURTHER, *_SAMPLER)

GROUPS = {
    "reading the data": READING,
    "the model": _MODEL,
    "a curve across thresholds: any of these asks for one": _CURVES,
    "further fits, shown beside the main one": _FURTHER,
    "the sampler: settings given are obeyed exactly, the rest tuned until it converges": _SAMPLER,
}


def holder(request: Any, name: str) -> Any:
    """The ImportDatasetRequest or FitSpec, or that part of it, which has an option's field."""
    parts = (request, getattr(request, "sampler", request), getattr(request, "analyses", request))
    return next(part for part in parts if name in part.DESCRIPTOR.fields_by_name)


def assign(request: Any, option: Option, value: Any) -> None:
    """Replace an option's value by one of the right type, in which a choice is a word."""
    part = holder(request, option.name)
    field = part.DESCRIPTOR.fields_by_name[option.name]
    if field.is_repeated:
        part.ClearField(option.name)
        getattr(part, option.name).extend(value)
    else:
        setattr(part, option.name, enum_number(field.enum_type, value) if option.choices else value)


def keep_saved_choices(spec: Any) -> None:
    """Have a request that an earlier release saved fit the same model again.

    A fit's own record of its request has a seed and a definite engine. One that lacks either was written
    by hand, and gets today's defaults.
    """
    from jointdta import upgrading, v1

    if spec.HasField("seed") and spec.engine not in (v1.ENGINE_UNSPECIFIED, v1.ENGINE_AUTO):
        upgrading.upgrade_spec(spec)
