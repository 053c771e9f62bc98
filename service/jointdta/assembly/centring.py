"""The Stan that centres every study's effects at once: a Cholesky factorisation, written out entry by entry.

Loops over an array of vectors would say the same, but every read and write of an element copies it, which
takes a quarter of the time of a gradient.
"""

from collections.abc import Iterable, Iterator
from textwrap import indent

_SIZES = (6, 4, 2)


def _less(first: str, products: Iterable[tuple[str, str]]) -> str:
    return first + "".join(f" - {a} .* {b}" for a, b in products)


def _statements(size: int) -> Iterator[str]:
    effects = range(1, size + 1)
    for k in reversed(effects):
        later = effects[k:]
        for j in reversed(effects[:k]):
            entry = _less(f"Q[{j}, {k}] + H[{j}, {k}]", ((f"U{j}{m}", f"U{k}{m}") for m in later))
            yield f"vector[N] U{j}{k} = " + (f"sqrt({entry});" if j == k else f"({entry}) ./ U{k}{k};")
        side = _less(f"pull[:, {k}]", ((f"U{k}{m}", f"v{m}") for m in later))
        yield f"vector[N] v{k} = ({side}) ./ U{k}{k};"
    for k in effects:
        side = _less(f"v{k} + effect_raw[:, {k}]", ((f"U{m}{k}", f"d{m}") for m in effects[: k - 1]))
        yield f"vector[N] d{k} = ({side}) ./ U{k}{k};"
    yield from (f"deviation[:, {k}] = d{k};" for k in effects)
    yield f"log_jacobian -= sum(log({' .* '.join(f'U{k}{k}' for k in effects)}));"


def centring() -> str:
    """A branch for each number of effects that a model can have, so that one program serves them all."""
    bodies = {size: indent("\n".join(_statements(size)), "  ") for size in _SIZES}
    return " else ".join(f"if (K == {size}) {{\n{body}\n}}" for size, body in bodies.items())
