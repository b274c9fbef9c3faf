"""A smooth reference for one joint, with bounded speed and acceleration."""

import math


class Path:
    """A trapezoid toward `goal`, through two first-order lags.

    The lags only average, so the result keeps within the trapezoid's bounds.
    """

    def __init__(self, position: float, velocity: float, smoothing: float) -> None:
        self.smoothing = smoothing
        self.position, self.velocity, self.acceleration, self.jerk = position, velocity, 0.0, 0.0
        self._middle = position + smoothing * velocity
        self._lead, self._lead_speed = position + 2 * smoothing * velocity, velocity
        self.goal, self._speed, self._most = position, 0.0, 0.0

    @property
    def arrived(self) -> bool:
        """Whether the trapezoid is at its goal. The smooth reference follows a moment later."""
        return self._lead == self.goal and not self._lead_speed

    @property
    def resting(self) -> bool:
        return self.arrived and abs(self.velocity) <= 0.01 * self._speed

    def head_for(self, goal: float, speed: float, acceleration: float) -> None:
        self.goal, self._speed, self._most = goal, speed, acceleration

    def stopping_point(self, acceleration: float) -> float:
        return self._lead + self._lead_speed * abs(self._lead_speed) / (2 * acceleration)

    def turn_to(self, goal: float, speed: float) -> None:
        """Change the goal on the way, and keep the acceleration that the present speed needs."""
        self.goal, self._speed = goal, speed

    def step(self, seconds: float, pace: float = 1.0) -> None:
        """Move on, at most at the share `pace` of the speed."""
        gap, change = self.goal - self._lead, self._most * seconds
        if gap or self._lead_speed:
            stoppable = math.sqrt(2 * self._most * abs(gap) + change * change / 4) - change / 2
            wanted = math.copysign(min(pace * self._speed, stoppable), gap) - self._lead_speed
            self._lead_speed += max(-change, min(wanted, change))
            self._lead += self._lead_speed * seconds
            near = abs(self.goal - self._lead) <= 0.5 * change * seconds
            passed = (self.goal - self._lead) * gap <= 0
            if (near or passed) and abs(self._lead_speed) <= 3 * change:
                self._lead, self._lead_speed = self.goal, 0.0
        share = seconds / (seconds + self.smoothing)
        self._middle += share * (self._lead - self._middle)
        self.position += share * (self._middle - self.position)
        self.velocity = (self._middle - self.position) / self.smoothing
        ahead = (self._lead - self._middle) / self.smoothing
        self.acceleration = (ahead - self.velocity) / self.smoothing
        self.jerk = (
            (self._lead_speed - ahead) / self.smoothing - self.acceleration
        ) / self.smoothing
