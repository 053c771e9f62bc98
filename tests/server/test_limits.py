import pytest

from jointdta import v1
from jointdta.api import tasks
from jointdta.api.settings import Limits
from jointdta.errors import InvalidInput
from tests.support.calls import large_spec, refused, small_spec


def with_study(**fields):
    spec = small_spec()
    spec.dataset.studies[1].MergeFrom(v1.Study(**fields))
    return spec


def with_studies(count, **fields):
    spec = small_spec(1, **fields)
    for i in range(1, count):
        spec.dataset.studies.add(
            id=f"Study {i}", design=spec.dataset.studies[0].design, counts=spec.dataset.studies[0].counts
        )
    return spec


CASES = [
    ("max_studies", "dataset.studies", with_studies(2001)),
    ("max_count", "dataset.studies[1].counts[", with_study(counts=[v1.Count(test_1=1, n=2**31 - 1)])),
    ("max_name_length", "dataset.studies[1].id", with_study(id="x" * 301)),
    (
        "max_text_length",
        "dataset.studies[1].covariates[0].value",
        with_study(covariates=[{"name": "a", "value": "x" * 10_001}]),
    ),
    ("max_list_length", "priors", small_spec(priors=[v1.Prior()] * 501)),
    ("max_prevalences", "prevalences", small_spec(prevalences=[0.5] * 51)),
    ("max_covariates", "covariates", small_spec(covariates=[{"name": f"x{i}"} for i in range(400)])),
    ("max_covariate_values", "covariates[0].at", small_spec(covariates=[{"name": "x", "at": range(21)}])),
    ("max_total_draws", "sampler", small_spec(3, sampler=v1.Sampler(chains=4, draws=100_000))),
    (
        "max_work",
        "sampler",
        with_studies(400, sampler=v1.Sampler(draws=5_000), analyses=v1.Analyses(leave_one_out=True)),
    ),
    ("max_chains", "sampler.chains", small_spec(sampler=v1.Sampler(chains=17))),
    ("max_draws", "sampler.warmup", small_spec(sampler=v1.Sampler(warmup=100_001))),
    ("max_study_draws", "sampler", with_studies(101, sampler=v1.Sampler(draws=100_000))),
    ("max_study_draws", "sampler", with_studies(101, sampler=v1.Sampler(max_draws=100_000))),
    (
        "max_kept_study_draws",
        "sampler",
        with_studies(21, sampler=v1.Sampler(draws=100_000), keep_study_draws=True),
    ),
    ("max_parts", "analyses", with_studies(500, analyses=v1.Analyses(leave_one_out=True))),
]


@pytest.mark.parametrize(("limit", "field", "spec"), CASES, ids=[case[0] for case in CASES])
def test_a_refusal_names_the_limit(caller, limit, field, spec):
    (problem,) = caller.call("Validate", spec=spec).problems
    assert f"limit {limit} is" in problem.message and problem.field.startswith(field)
    with refused("INVALID_ARGUMENT", f"limit {limit} is"):
        caller.create(spec)


def test_a_request_id_is_a_name(caller):
    with refused("INVALID_ARGUMENT", "max_name_length"):
        caller.create(small_spec(), "x" * 301)


def test_the_largest_data_set_is_accepted_with_the_papers_settings(caller):
    spec = with_studies(2000, sampler=v1.Sampler(preset=v1.PRESET_PAPER))
    response = caller.call("Validate", spec=spec)
    assert not response.problems and len(response.studies) == 2000


@pytest.mark.parametrize("preset", [v1.PRESET_UNSPECIFIED, v1.PRESET_PAPER])
def test_an_ordinary_review_is_accepted_with_all_the_draws_that_it_may_need(preset):
    every = v1.Analyses(leave_one_out=True, prior_sensitivity=True, compare_models=True, model_checks=True)
    sampler = v1.Sampler(preset=preset)
    assert tasks.accept(large_spec(100, sampler=sampler, analyses=every), Limits())[0].sampler == sampler
    every.leave_one_out = False
    accepted, _ = tasks.accept(large_spec(1000, sampler=sampler, analyses=every), Limits())
    assert accepted.sampler.max_draws in (0, 10_000)


def test_labels_are_bounded(caller):
    for labels, words in [
        ({f"{i}": "" for i in range(33)}, "max_labels"),
        ({"a": "x" * 301}, "max_name_length"),
        ({"": "a"}, "no key"),
    ]:
        with refused("INVALID_ARGUMENT", words):
            caller.call("CreateFit", spec=small_spec(), labels=labels)
        with refused("INVALID_ARGUMENT", words):
            caller.call("ListFits", labels=labels)


def test_sampling_that_extends_itself_is_capped_to_fit():
    spec = with_studies(100, sampler=v1.Sampler())
    assert not tasks.accept(spec, Limits())[0].sampler.HasField("max_draws")
    assert tasks.accept(small_spec(sampler=v1.Sampler(chains=16)), Limits())[0].sampler.max_draws == 12_500
    spec.keep_study_draws = True
    assert tasks.accept(spec, Limits())[0].sampler.max_draws == 8_000_000 // (100 * 4)
    assert not spec.sampler.HasField("max_draws")
    with pytest.raises(InvalidInput, match="max_kept_study_draws"):
        tasks.accept(spec, Limits(max_kept_study_draws=100_000))
