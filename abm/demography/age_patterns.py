"""Model age patterns of childbearing and migration."""

import numpy as np

from abm.arrays import Floats
from abm.demography.life_table import AGES, years_lived

FEMALE_SHARE = 1 / 2.05
"""Girls among newborns, at 105 boys per 100 girls."""

# Rogers and Castro's shape: children who move with their parents, and a peak in the twenties.
MIGRATION_PATTERN = (AGES > 0) * (
    0.02 * np.exp(-0.1 * AGES)
    + 0.08 * np.exp(-0.11 * (AGES - 21) - np.exp(-0.35 * (AGES - 21)))
    + 0.001
)
"""How likely each age is to migrate, up to a factor. Infants are counted among births."""

_FIRST_BIRTH_AGE, _FERTILE_SPAN, _CONCENTRATION = 13, 39, 11


def model_birth_pattern(mean_age: Floats) -> Floats:
    """Return the share of total fertility [year, age]: a beta density with the given mean."""
    position = np.clip((AGES + 0.5 - _FIRST_BIRTH_AGE) / _FERTILE_SPAN, 0, 1)
    early = _CONCENTRATION * (mean_age[:, None] - _FIRST_BIRTH_AGE) / _FERTILE_SPAN
    density = position ** (early - 1) * (1 - position) ** (_CONCENTRATION - early - 1)
    return density / density.sum(axis=1, keepdims=True)


def replacement_fertility(birth_pattern: Floats, death_rates: Floats) -> Floats:
    """Return the total fertility at which net reproduction is 1."""
    return 1 / (FEMALE_SHARE * (birth_pattern * years_lived(death_rates)).sum(axis=-1))
