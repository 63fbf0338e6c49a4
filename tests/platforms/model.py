"""Only sums and products, which round alike on every system."""


def evaluate(design: dict[str, float]) -> tuple[float, float]:
    x, n = design["x"], design["n"]
    return x * x + n, (x - 2) * (x - 2) + 1 / n
