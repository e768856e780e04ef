"""Simulates fleet_log.csv: python examples/make_fleet_log.py > examples/fleet_log.csv"""

import math
import random

SHAPE = 2
SCALES = {"light": 55, "heavy": 30}  # of a pump's Weibull life, in months

if __name__ == "__main__":
    rng = random.Random(1)
    print("serial,month,duty,failed")
    for number in range(1, 401):
        duty = rng.choice(list(SCALES))
        age, life = rng.randint(1, 36), math.ceil(rng.weibullvariate(SCALES[duty], SHAPE))
        for month in range(1, min(age, life) + 1):
            print(f"p{number:03},{month},{duty},{int(month == life)}")
