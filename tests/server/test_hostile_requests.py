"""Whatever is sent, the answer is never INTERNAL or UNKNOWN."""

import grpc
import pytest
from google.protobuf import message_factory
from google.protobuf.descriptor import FieldDescriptor
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from jointdta import v1
from jointdta.api.calls import SERVICE
from tests.support.calls import TIMEOUT, refused, small_spec

EXPECTED = {"INVALID_ARGUMENT", "NOT_FOUND", "ALREADY_EXISTS", "FAILED_PRECONDITION"}
WORDS = [
    *(
        "",
        "\0",
        "a\0b",
        "' OR 1=1 --",
        "%s {} {0}",
        "\u202e",
        "0" * 32,
        "9" * 40 + "-" + "0" * 32,
        "nan",
        "1e999",
    ),
    *("femur", "humerus", "marginal", "no_reference", "imperfect_reference", "means", "sds", "sensitivity_1"),
    *("rob_PS", "year", "estimates.csv", "lp__"),
]
TEXT = st.sampled_from(WORDS) | st.text(max_size=8)
SCALARS = {
    FieldDescriptor.TYPE_STRING: TEXT,
    FieldDescriptor.TYPE_BYTES: st.binary(max_size=30) | TEXT.map(str.encode),
    FieldDescriptor.TYPE_BOOL: st.booleans(),
    FieldDescriptor.TYPE_DOUBLE: st.floats()
    | st.sampled_from([float("nan"), float("inf"), 1e-320, 0.5, 1e300]),
    FieldDescriptor.TYPE_INT32: st.integers(-2, 12) | st.sampled_from([-(2**31), 2**31 - 1]),
    FieldDescriptor.TYPE_ENUM: st.integers(-1, 4),
}
SMALL = small_spec(3)
quick = settings(derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck))


def value_of(field):
    if field.message_type and field.message_type.GetOptions().map_entry:
        return st.dictionaries(TEXT, TEXT, max_size=3)
    one = messages(field.message_type) if field.message_type else SCALARS[field.type]
    return st.lists(one, max_size=3) if field.is_repeated else one


def messages(descriptor):
    fields = st.fixed_dictionaries({}, optional={field.name: value_of(field) for field in descriptor.fields})
    return fields.map(lambda given: message_factory.GetMessageClass(descriptor)(**given))


@st.composite
def damaged_specs(draw):
    """A good spec with a field or two replaced, at any depth, which gets past the first checks."""
    spec = v1.FitSpec()
    spec.CopyFrom(SMALL)
    for _ in range(draw(st.integers(1, 2))):
        study = draw(st.sampled_from(spec.dataset.studies or [v1.Study()]))
        message = draw(st.sampled_from([spec, spec, spec.sampler, spec.analyses, study, *study.counts[:1]]))
        field = draw(st.sampled_from(list(message.DESCRIPTOR.fields)))
        message.ClearField(field.name)
        message.MergeFrom(type(message)(**{field.name: draw(value_of(field))}))
    return spec


def send(caller, method, body):
    """The first response, or None after an expected refusal."""
    call = caller.channel.unary_stream(f"/{SERVICE.full_name}/{method}")(body, timeout=TIMEOUT)
    try:
        first = next(call)
    except grpc.RpcError as error:
        assert error.code().name in EXPECTED, error.details()
        assert "Traceback" not in error.details()
        return None
    call.cancel()
    if method == "CreateFit":
        caller.call("DeleteFit", id=v1.CreateFitResponse.FromString(first).fit.id)
    elif method == "RunFit":
        caller.call("DeleteFit", id=v1.RunFitResponse.FromString(first).event.fit_id)
    return first


@pytest.mark.parametrize("method", [m for m in SERVICE.methods if m.input_type.fields], ids=lambda m: m.name)
def test_any_request(caller, finished, method):
    @settings(quick, max_examples=25)
    @given(messages(method.input_type), st.booleans())
    def check(request, use_real_id):
        if use_real_id and hasattr(request, "id") and method.name != "DeleteFit":
            request.id = finished.fit_id
        send(caller, method.name, request.SerializeToString())

    check()


@settings(quick, max_examples=150)
@given(damaged_specs())
def test_a_damaged_spec(caller, spec):
    body = v1.ValidateRequest(spec=spec).SerializeToString()
    problems = v1.ValidateResponse.FromString(send(caller, "Validate", body)).problems
    send(caller, "GetProgram", body)
    if problems:
        with refused("INVALID_ARGUMENT"):
            caller.create(spec)


@pytest.mark.slow
@settings(quick, max_examples=60)
@given(damaged_specs())
def test_a_damaged_spec_that_is_accepted_is_fitted_or_fails_in_words(caller, spec):
    for name in ("chains", "warmup", "draws", "max_treedepth"):
        setattr(spec.sampler, name, min(getattr(spec.sampler, name) or 99, getattr(SMALL.sampler, name)))
    if not caller.call("Validate", spec=spec).problems:
        last = caller.run(spec)
        assert last.HasField("result") or last.failure.code == "sampler_failed", last.failure


@settings(quick, max_examples=60)
@given(st.sampled_from([method.name for method in SERVICE.methods]), st.binary(min_size=1, max_size=20))
def test_any_bytes(caller, method, body):
    send(caller, method, body)


def test_text_that_is_not_utf8_is_named(caller):
    with refused("INVALID_ARGUMENT", "UTF-8"):
        caller.channel.unary_unary(f"/{SERVICE.full_name}/GetFit")(b"\x0a\x02\xff\xfe", timeout=TIMEOUT)
