"""The ages of households. Arrays by age start at 20."""

import numpy as np

ENTRY_AGE, LAST_AGE = 20, 99
LIFE = LAST_AGE - ENTRY_AGE + 1
AGES = np.arange(ENTRY_AGE, LAST_AGE + 2)
"""The ages of life, and one more that nobody reaches, at which the last estates are settled."""
