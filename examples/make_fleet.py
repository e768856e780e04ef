"""Simulates fleet.csv: python examples/make_fleet.py > examples/fleet.csv"""

import math
import random

SHAPE = 2.5


def scale(duty: str, temperature: float) -> float:
    """Of a pump's Weibull life, in months."""
    return (130 if duty == "light" else 85) * math.exp((60 - temperature) / 60)


if __name__ == "__main__":
    rng = random.Random(1)
    print("serial,duty,temperature,months,failed")
    for number in range(1, 4001):
        duty, temperature = rng.choice(["light", "heavy"]), round(rng.gauss(60, 10))
        age, life = rng.uniform(1, 48), rng.weibullvariate(scale(duty, temperature), SHAPE)
        print(f"p{number:04},{duty},{temperature},{min(age, life):.1f},{int(life <= age)}")
