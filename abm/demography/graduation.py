"""Turn rates by age group into smooth rates by single age that keep each group's value."""

import numpy as np

from abm.arrays import Floats
from abm.demography.life_table import AGES, FULL_AGES, model_death_rates, years_lived
from abm.demography.reading.labels import END_OF_LIFE, Period
from abm.demography.reading.series import Profile
from abm.demography.reading.units import fertile_groups
from abm.errors import InputError
from abm.scenario.demography import Measure

_LOWEST_RATE, _HIGHEST_RATE = 1e-6, 2.0
_MODEL_CURVE = np.log(model_death_rates(np.array([76.0]))[0])


def single_age_death_rates(profile: Profile, measure: Measure, period: Period) -> Floats:
    """Return death rates at `FULL_AGES`.

    The log rate is the model curve plus an offset that is linear between the middles of the
    groups and flat beyond them, which also fills gaps and missing old ages.
    """
    starts, stops, wanted, _ = _as_hazards(profile, measure, period)
    if len(starts) < 6 or stops[-1] < 65 or starts[0] > 65:
        raise InputError(f"its mortality in {period} needs six or more ages, reaching 65 at least.")
    if wanted[-1] < 2 * wanted.min() or wanted[starts < 60].max(initial=0) > 1.5:
        raise InputError(f"its values for {period} do not rise with age as mortality does.")
    middles = (starts + np.minimum(stops, starts + 10) - 1) / 2
    member = (starts[:, None] <= FULL_AGES) & (stops[:, None] > FULL_AGES)
    offsets = np.log(wanted) - np.interp(middles, FULL_AGES, _MODEL_CURVE)
    for _ in range(40):
        curve = _MODEL_CURVE + np.interp(FULL_AGES, middles, offsets)
        rates = np.exp(np.minimum(curve, np.log(_HIGHEST_RATE)))
        # A central rate averages over those alive, while a probability adds up the hazards.
        weights = years_lived(rates) if measure == "death_rate" else np.ones_like(rates)
        error = np.log(wanted * (member @ weights) / (member @ (rates * weights)))
        if np.abs(error).max() < 1e-6:
            break
        offsets += error
    return rates


def _as_hazards(profile: Profile, measure: Measure, period: Period) -> Profile:
    """Return each group's yearly hazard, leaving out those that say nothing."""
    starts, stops, values, _ = profile
    usable = np.ones(len(values), dtype=bool)
    if measure == "survivors":
        if (np.diff(values) > 0).any():
            raise InputError(f"its survivors in {period} grow with age.")
        usable = values[1:] > values[0] / 2000  # beyond this, rounding swamps the ratio
        starts, stops = starts[:-1], starts[1:]
        values = 1 - values[1:] / np.maximum(values[:-1], 1e-300)
    if measure != "death_rate":
        if values.max(initial=0) > 1 + 1e-9:
            raise InputError(f"it has a probability of dying above 1 in {period}.")
        usable &= (values < 1) & (stops < END_OF_LIFE)
        values = -np.log1p(-np.where(usable, values, 0)) / (stops - starts)
    usable &= (values > 0) | (starts < 60)  # at old ages, no deaths means hardly any people
    hazards = np.clip(values, _LOWEST_RATE, _HIGHEST_RATE)
    return Profile(starts[usable], stops[usable], hazards[usable])


def single_age_fertility(profile: Profile) -> Floats:
    """Return fertility rates at `AGES`, from a monotone curve through cumulative fertility."""
    from scipy.interpolate import PchipInterpolator

    starts, stops, rates, _ = fertile_groups(profile)
    edges = np.union1d(starts, stops)
    # A gap takes the rate of its neighbours, and a margin of none lets both ends taper.
    between = np.interp((edges[:-1] + edges[1:]) / 2, (starts + stops) / 2, rates)
    cumulative = np.cumsum(np.r_[0, 0, between * np.diff(edges), 0])
    edges = np.r_[edges[0] - 1, edges, edges[-1] + 1]
    birthdays = np.clip(np.arange(len(AGES) + 1), edges[0], edges[-1])
    single = np.maximum(np.diff(PchipInterpolator(edges, cumulative)(birthdays)), 0)
    single[0] = 0
    return single
