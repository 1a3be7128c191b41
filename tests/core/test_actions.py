import numpy as np
import pytest
from gymnasium.spaces import Box, Discrete
from numpy.testing import assert_array_equal

from coadapt import CoadaptError
from coadapt.core.actions import ActionCheck

BOX, CHOICES = Box(-1, 1, (2,)), Discrete(3)
# A batch of one is checked by a quicker path than a larger one.
pytestmark = pytest.mark.parametrize("games", [1, 3])


@pytest.mark.parametrize(
    ("space", "action", "checked"), [(BOX, [0.5, -1], [0.5, -1]), (BOX, [2, -0.5], [1, -0.5]), (CHOICES, 2, 2)]
)
def test_a_batch_becomes_a_copy_within_the_space(games, space, action, checked):
    given = np.array([action] * games)
    found = ActionCheck(space, games, "user").batch(given)
    assert_array_equal(found, np.array([checked] * games, space.dtype), strict=True)
    assert not np.shares_memory(found, given)


@pytest.mark.parametrize(
    ("space", "action", "message"),
    [
        (BOX, [np.nan, 0], "not finite"),
        (BOX, [0, 0, 0], "has shape"),
        (CHOICES, 3, "3 is not a choice"),
        (CHOICES, -1, "-1 is not a choice"),
        (CHOICES, 0.5, "0.5 is not a choice"),
    ],
)
def test_a_batch_with_a_bad_action_is_refused(games, space, action, message):
    with pytest.raises(CoadaptError, match=message):
        ActionCheck(space, games, "user").batch([action] * games)
