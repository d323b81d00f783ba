"""Tune a PID controller on a simulated plant with dead time, with a hybrid that no paper has.

The plant is exp(-2s) / ((4s + 1)(s + 1)). The cost is the time-weighted absolute error (ITAE)
after a step in the set point, and gains that make the loop unstable cost inf.
"""

import math
from collections import deque

import stepforge as sf

STEP, DURATION, DEAD_TIME = 0.1, 40.0, 2.0  # Seconds.
SLOW, FAST = (1 - math.exp(-STEP / lag) for lag in (4.0, 1.0))
FIRST_GUESS = [2.0, 0.5, 0.5]  # Proportional, integral and derivative gains: it rings.

# Matyas's drift, reversed after a failure, with the step-size rules of Schumer and Steiglitz.
HYBRID = (
    "mirrored(inner=matyas) + two_probe + large_probe(every=25, factor=10)"
    " + fail_shrink(patience=4, factor=0.5) + min_step(size=1e-4)"
)


def itae(gains):
    proportional, integral, derivative = map(float, gains)
    in_transit = deque([0.0] * round(DEAD_TIME / STEP))
    inner = output = previous = summed_error = cost = 0.0
    for tick in range(round(DURATION / STEP)):
        error = 1 - output
        if abs(error) > 2:  # The swings are growing.
            return math.inf
        cost += tick * STEP * abs(error) * STEP
        summed_error += error * STEP
        speed, previous = (output - previous) / STEP, output
        in_transit.append(proportional * error + integral * summed_error - derivative * speed)
        inner += SLOW * (in_transit.popleft() - inner)
        output += FAST * (inner - output)
    return cost


def tune(objective=itae, seed=1):
    return sf.minimize(objective, FIRST_GUESS, strategy=HYBRID, log_scale=True, seed=seed)


if __name__ == "__main__":
    result = tune()
    print("Kp = {:.3f}, Ki = {:.3f}, Kd = {:.3f}".format(*result.x))
    print(f"ITAE fell from {itae(FIRST_GUESS):.2f} to {result.fun:.2f}.")
    print(f"{result.message} It took {result.nfev} evaluations.")
