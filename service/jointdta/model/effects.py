"""The six effects of a study, and which of them each model has."""

from dataclasses import dataclass

from jointdta import v1

EFFECTS = (
    "sensitivity_1",
    "sensitivity_2",
    "specificity_1",
    "specificity_2",
    "odds_ratio_diseased",
    "odds_ratio_disease_free",
)
"""Users' names for the effects, in the order of the Stan program's columns."""

SIGNS = (1.0, 1.0, -1.0, -1.0, 1.0, 1.0)
"""The model has logit FPR where users see logit specificity."""

ACCURACY = (0, 1, 2, 3)
ODDS_RATIOS = (4, 5)
DISEASED, DISEASE_FREE = (0, 1, 4), (2, 3, 5)
STATUSES = "+-"


def rate_column(test: int, status: str) -> int:
    return test + 2 * STATUSES.index(status)


def odds_ratio_column(status: str) -> int:
    return ODDS_RATIOS[STATUSES.index(status)]


@dataclass(frozen=True)
class Structure:
    """The effects in a model, in blocks of equal size that are independent between studies."""

    blocks: tuple[tuple[int, ...], ...]

    @classmethod
    def of(cls, model: "v1.Model.ValueType", test_count: int) -> "Structure":
        if test_count == 1:
            return cls(((0, 2),))
        if model == v1.MODEL_SEPARATE:
            return cls(((0, 2), (1, 3)))
        return cls((ACCURACY,) if model == v1.MODEL_INDEPENDENT else (ACCURACY + ODDS_RATIOS,))

    @property
    def columns(self) -> list[int]:
        return [column for block in self.blocks for column in block]

    @property
    def accuracy_columns(self) -> list[int]:
        """The sensitivities and specificities, which always come first in `columns`."""
        return [column for column in self.columns if column in ACCURACY]
