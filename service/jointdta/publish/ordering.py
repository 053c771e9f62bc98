"""The options in a forest plot's name, such as "-by-year-with-setting". They need the data, and no fit."""

import math
import re
from collections.abc import Callable, Mapping

from jointdta import v1
from jointdta.domain.text import listed
from jointdta.errors import InvalidInput
from jointdta.model.covariates import categories_of
from jointdta.publish.observed import Reading, characteristics

MOST_COLUMNS = 3

_Order = Callable[[Reading], float | str]


def _falling(seen: v1.Observation | None) -> float:
    return -seen.value if seen else math.inf


def _year(each: Reading) -> float:
    years = re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d)", each.study.id)
    return int(years[-1]) if years else math.inf


_ORDERS: dict[str, _Order] = {
    "name": lambda each: each.study.id.casefold(),
    "year": _year,
    "sensitivity": lambda each: _falling(each.sensitivity),
    "specificity": lambda each: _falling(each.specificity),
    "size": lambda each: -each.study.size,
    "threshold": lambda each: each.threshold or 0,
}


def _in_file_name(covariate: str) -> str:
    return re.sub(r"[\W_]+", "_", covariate.lower()).strip("_")


def _order_of(values: Mapping[str, str]) -> _Order:
    places = {value: place for place, value in enumerate(categories_of(list(values.values())))}
    return lambda each: places.get(values.get(each.study.id, ""), math.inf)


def arrangement(dataset: v1.Dataset, options: str) -> tuple[list[_Order], list[str]]:
    """The keys to sort by, and the covariates to show."""
    values = characteristics(dataset)
    covariates = {_in_file_name(name): name for name in reversed(values)}
    asked = [(how, _in_file_name(word)) for how, word in re.findall(r"-(by|with)-(\w+)", options)]
    for how, word in asked:
        known = dict.fromkeys([*reversed(covariates), *(_ORDERS if how == "by" else ())])
        if word not in known:
            choices = f"It can be {listed(known, 40, 'or')}" if known else "The studies have no covariates"
            raise InvalidInput.because(
                f'A forest plot cannot be drawn {how} "{word[:100]}". {choices}.', "name"
            )
    shown = list(dict.fromkeys(covariates[word] for _, word in asked if word in covariates))
    if len(shown) > MOST_COLUMNS:
        raise InvalidInput.because(f"A forest plot has room for {MOST_COLUMNS} covariates.", "name")
    orders = _ORDERS | {word: _order_of(values[name]) for word, name in covariates.items() if name in shown}
    return [orders[word] for how, word in asked if how == "by"], shown
