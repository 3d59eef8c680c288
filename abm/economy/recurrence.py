"""Linear recurrences over the periods of a path, with no loop over those periods."""

import numpy as np

from abm.arrays import Floats


def carried_forward(added: Floats, kept: Floats, opening: Floats) -> Floats:
    """Return `x[t] = added[t] + kept[t] * x[t - 1]`, from `opening`, for [..., period, column].

    Each round doubles the periods that an entry has taken in (Hillis and Steele 1986).
    """
    total, kept, span = np.array(added), np.array(kept), 1
    total[..., 0, :] += kept[..., 0, :] * opening
    while span < total.shape[-2]:
        total[..., span:, :] += kept[..., span:, :] * total[..., :-span, :]
        kept[..., span:, :] *= kept[..., :-span, :]
        span *= 2
    return total
