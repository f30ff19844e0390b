"""A route's reward is a multiple of the rewards' greatest common divisor, up to the rounding of their sum."""

import math
from fractions import Fraction

from dvop_planner.model.problem import Problem

_SUM_ERROR = 1e-13  # relative; more than adding up rewards can round away


def reward_step(problem: Problem) -> float:
    """Return the greatest common divisor of the rewards as written. Routes' rewards differ by multiples of it."""
    rewards = [Fraction(repr(reward)) for reward in problem.rewards]
    denominator = math.lcm(*(reward.denominator for reward in rewards))
    divisor = math.gcd(*(int(reward * denominator) for reward in rewards)) / denominator
    return max(divisor, math.ulp(0))  # which divides every double


def rounded_down(reward: float, step: float) -> float:
    """Return the most that a route can be worth without exceeding the reward."""
    if step <= reward * _SUM_ERROR:
        return reward
    return math.floor(reward / step * (1 + _SUM_ERROR) + 1e-6) * step


def next_above(reward: float, step: float) -> float:
    """Return the least that a better route is worth: one step more, less what rounding may take away."""
    return reward + max(step * (1 - 1e-6) - reward * _SUM_ERROR, reward * 10 * _SUM_ERROR)
