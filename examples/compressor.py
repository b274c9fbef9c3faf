"""Learn to stop surge in a jet engine's compressor, from recorded motion alone.

The states are the mass flow and the pressure rise, less their values at the operating point. The
input is the throttle's effect on the pressure. The model only stands in for the machine.
"""

import numpy as np
from scipy.integrate import solve_ivp

from radp_ros import adp


def compressor(x, u):
    flow, pressure = x
    return [-pressure - 1.5 * flow**2 - 0.5 * flow**3, flow + u[0]]


def hand_tuned(x):
    return np.array([6 * x[0] - 4 * x[1]])


def record(random):
    """Return six seconds under the hand-tuned law and a sum of sines."""
    rates, phases = random.uniform(0.5, 10, 6), random.uniform(0, 2 * np.pi, 6)

    def throttle(t, x):
        return hand_tuned(x) + 1.5 * np.sin(rates * t + phases).sum()

    time, start = np.linspace(0, 6, 601), random.uniform(-0.7, 0.7, 2)
    run = solve_ivp(
        lambda t, x: compressor(x, throttle(t, x)), (0, 6), start, t_eval=time, rtol=1e-7
    )
    return time, run.y.T, np.array(list(map(throttle, time, run.y.T)))


def cost(policy, start):
    def rate(_, s):
        x, u = s[:2], policy(s[:2])
        return [*compressor(x, u), x @ x + u @ u]

    return solve_ivp(rate, (0, 20), [*start, 0], rtol=1e-6).y[2, -1]


random = np.random.default_rng(0)
time, states, inputs = map(np.concatenate, zip(*(record(random) for _ in range(8)), strict=True))

solution = adp.learn(time, states, inputs, state_cost=1, input_cost=1, held=False)
robust = adp.make_robust(solution, uncertainty_gain=1.0)

start = [-0.5, 0.3]
assert solution.explored(start)
print(f"hand-tuned cost: {cost(hand_tuned, start):.3f}")
print(f"linear part's cost: {cost(lambda x: -solution.gain @ x, start):.3f}")
print(f"learned cost: {cost(solution.policy, start):.3f}")
print(f"predicted cost: {solution.value(start):.3f}")
print(f"robust cost: {cost(robust.policy, start):.3f}")
