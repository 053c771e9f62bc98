import pytest

from jointdta import readers, resources, v1


@pytest.fixture
def spec():
    """A prepared spec that takes a moment."""
    dataset = readers.read_file(resources.EXAMPLES / "ultrasound.csv").dataset
    del dataset.studies[4:]
    return v1.FitSpec(
        dataset=dataset,
        model=v1.MODEL_DEPENDENT,
        engine=v1.ENGINE_EMBEDDED,
        seed=1,
        sampler=v1.Sampler(chains=2, warmup=60, draws=40, adapt_delta=0.8),
    )


@pytest.fixture
def long_spec(spec):
    """One that is always stopped before it ends."""
    long = v1.FitSpec()
    long.CopyFrom(spec)
    long.sampler.MergeFrom(v1.Sampler(warmup=20_000, adapt_delta=0.999))
    return long
