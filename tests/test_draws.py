import numpy as np
import pytest

from jointdta.draws import Draws
from jointdta.errors import InvalidInput

DRAWS = Draws(("a", "b"), np.array([[[1.0, 2.0]]]))


def test_a_name_is_selected_once_and_none_means_all():
    chosen = DRAWS.select(["b", "a", "b"])
    assert (chosen.names, chosen.values.tolist()) == (("b", "a"), [[[2, 1]]])
    assert DRAWS.select([]).names == DRAWS.names


def test_the_refusal_of_unknown_names_is_short():
    with pytest.raises(InvalidInput, match=r"of x, 0y+, 1y+.* or 91 more") as refusal:
        DRAWS.select(["x", "a", "x", *(f"{n}{'y' * 1000}" for n in range(100))])
    assert len(str(refusal.value)) < 1000
