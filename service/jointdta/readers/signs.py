"""The ways in which people write a test's result."""

from jointdta.readers.text import DASHES, is_missing, plain

POSITIVE, NEGATIVE, NOT_DONE = "+", "-", "."

_SIGNS = {
    **dict.fromkeys(["+", "pos", "positive", "+ve", "p", "positif", "positiv", "positivo"], POSITIVE),
    **dict.fromkeys(["neg", "negative", "-ve", "négatif", "negatif", "negativ", "negativo"], NEGATIVE),
    **dict.fromkeys(DASHES, NEGATIVE),
}
_TRUTH_VALUES = {
    **dict.fromkeys(["1", "1.0", "1,0", "1.00", "1,00", "+1", "true", "t", "yes", "y"], POSITIVE),
    **dict.fromkeys(["0", "0.0", "0,0", "0.00", "0,00", "false", "f", "no", "n"], NEGATIVE),
    **dict.fromkeys(["present", "diseased", "detected"], POSITIVE),
    **dict.fromkeys(["absent", "disease-free", "non-diseased", "not detected"], NEGATIVE),
}
_RESULTS = _SIGNS | _TRUTH_VALUES


def parse_result(text: str) -> str | None:
    """POSITIVE, NEGATIVE or NOT_DONE; None for anything else."""
    return NOT_DONE if is_missing(text) else _RESULTS.get(plain(text).removesuffix("."))


def is_result(text: str) -> bool:
    return parse_result(text) in (POSITIVE, NEGATIVE)


def is_sign(text: str) -> bool:
    """Whether it is a result in words that, unlike 1 or "yes", suit little but a test."""
    return plain(text).removesuffix(".") in _SIGNS


def doubtful_dashes(values: set[str]) -> set[str]:
    """The dashes in a column that may stand for "not done", as negatives are written otherwise."""
    spellings = {plain(value) for value in values}
    negatives = {spelling for spelling in spellings if parse_result(spelling) == NEGATIVE}
    doubtful = set()
    if "+" not in spellings and negatives - DASHES:
        doubtful = set(DASHES)
    elif len(negatives) > 1:
        doubtful = {"—"}
    return {value for value in values if plain(value) in doubtful}
