"""Simulates customers.csv: python examples/make_customers.py > examples/customers.csv"""

import math
import random
from datetime import date, timedelta

TODAY = date(2025, 12, 31)

rng = random.Random(1)
print("customer,plan,seats,channel,daily_fee,joined,left")
for number in range(1, 3001):
    plan, seats = rng.choice(["monthly", "yearly"]), math.ceil(rng.lognormvariate(1.2, 0.9))
    channel, tenure = rng.choice(["ads", "partner", "referral"]), rng.randrange(4 * 365)
    rate = 0.002 * seats**-0.6 * {"ads": 1.6, "partner": 1, "referral": 0.6}[channel]
    life = math.ceil(rng.expovariate(rate))
    if plan == "yearly":  # it can end only when it is renewed
        life = 365 * math.ceil(rng.expovariate(0.7 * 365 * rate))
    joined, fee = TODAY - timedelta(tenure), seats * (0.5 if plan == "monthly" else 0.4)
    left = joined + timedelta(life) if life <= tenure else ""
    print(f"c{number:04},{plan},{seats},{channel},{fee:.2f},{joined},{left}")
