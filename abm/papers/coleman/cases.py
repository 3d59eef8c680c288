"""The economies behind the paper's tables, each as changes to the parameters."""

from typing import Any, NamedTuple

RETIREMENTS = (10, 12, 15, 17, 20)


class Section(NamedTuple):
    label: str
    changes: dict[str, Any]


def _by_funding(**supply: float) -> tuple[Section, ...]:
    return (
        Section("Tax pays for pensions", supply),
        Section("Tax pays for pensions and care", {**supply, "funding": "pension_and_medical"}),
        Section("Self-funded", {**supply, "funding": "self"}),
    )


TABLES = {
    "1": _by_funding(flat_intercept=180_000.0, flat_slope=10.0, price_divisor=1.0),
    "2": _by_funding(),
    "3": _by_funding(premium_intercept=-225_000.0, premium_slope=300.0),
    "4": (
        Section("No inflation", {"inflation": 0.0}),
        Section("No inflation, 4% interest", {"inflation": 0.0, "interest_rate": 0.04}),
        Section("4% interest", {"interest_rate": 0.04}),
    ),
    "5": (
        Section("All homes dearer", {"flat_intercept": 0.0}),
        Section("Large houses dearer", {"premium_intercept": 150_000.0}),
        Section("Dearer and better", {"premium_intercept": 150_000.0, "house_benefit": 0.5}),
    ),
    "6": (
        Section("Baseline", {}),
        Section("Reverse mortgages", {"reverse_mortgage": 0.2}),
        Section("Everyone inherits", {"inheritance": "own"}),
    ),
}

TITLES = {
    "1": "very elastic supply",
    "2": "upward-sloping supply",
    "3": "steep supply of large houses",
    "4": "interest and inflation",
    "5": "higher supply curves",
    "6": "reverse mortgages and inheritance",
}

WELFARE_TABLES = ("1", "2", "3")
"""Those whose first and last sections differ only in who pays for a longer retirement."""
