import numpy as np
import pytest

from radp_ros import NotLearnable
from radp_ros.adp.core.iteration import Iterate, improve_until_converged

POSITIVE = np.ones((1, 1, 1))


def circling(policy, discount):
    """Jumps from one side of 2 to the other, for ever."""
    improved = 4 - policy
    return Iterate(np.ones(1), improved, discount, 0.0, abs(1 - policy / improved).item())


def test_steps_that_circle_are_given_up_early():
    with pytest.raises(NotLearnable, match="after 9 iterations"):
        improve_until_converged(circling, POSITIVE, np.array([[1.9]]), rate=1.0)


def test_half_steps_find_what_full_steps_circle():
    steps = improve_until_converged(circling, POSITIVE, np.array([[1.9]]), rate=1.0, stride=0.5)
    assert steps[-1].policy_weights == pytest.approx(2.0)
