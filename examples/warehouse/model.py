"""A year in a warehouse, with random demand and deliveries that take from 2 to 8 days."""

import random

DAYS = 365
ORDER_COST = 50.0
HOLDING_COST = 0.1


def evaluate(design: dict[str, int], daily_demand: float, seed: int) -> dict[str, float]:
    dice = random.Random(seed)
    stock = float(design["reorder_at"])
    arrivals: list[int] = []
    cost = wanted = lost = 0.0
    for day in range(DAYS):
        stock += design["order_size"] * arrivals.count(day)
        arrivals = [arrival for arrival in arrivals if arrival > day]
        demand = dice.expovariate(1 / daily_demand)
        sold = min(stock, demand)
        stock, wanted, lost = stock - sold, wanted + demand, lost + demand - sold
        if stock + design["order_size"] * len(arrivals) <= design["reorder_at"]:
            arrivals.append(day + dice.randint(2, 8))
            cost += ORDER_COST
        cost += HOLDING_COST * stock
    return {"daily_cost": cost / DAYS, "lost_sales": lost / wanted}
