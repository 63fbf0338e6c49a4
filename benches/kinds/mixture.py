"""Six shares of unequal cost and risk."""


def evaluate(design: dict[str, list[float]]) -> tuple[float, float]:
    parts = [share * weight for weight, share in enumerate(design["w"], 1)]
    return sum(part**2 for part in parts), -sum(parts)
