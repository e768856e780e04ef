"""Simulates customers.csv: python examples/make_customers.py > examples/customers.csv"""

import math
import random

rng = random.Random(1)
print("customer,plan,seats,channel,months,left")
for number in range(1, 1201):
    plan, seats = rng.choice(["monthly", "yearly"]), math.ceil(rng.lognormvariate(1.2, 0.9))
    channel, signed_up = rng.choice(["ads", "partner", "referral"]), rng.randint(1, 48)
    rate = 0.07 * seats**-0.6 * {"ads": 1.6, "partner": 1, "referral": 0.6}[channel]
    months, has_left = 0, False
    while months < signed_up and not has_left:
        months += 1
        # A yearly plan can end only when it is renewed.
        hazard = rate if plan == "monthly" else 6 * rate * (months % 12 == 0)
        has_left = rng.random() < -math.expm1(-hazard)
    print(f"c{number:04},{plan},{seats},{channel},{months},{int(has_left)}")
