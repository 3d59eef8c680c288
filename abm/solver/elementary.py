"""Logarithms, exponentials and utility written in plain arithmetic, so that loops vectorise.

Numba's own `log` and `exp` are calls into the C library, one number at a time. These take a number
or lanes. The `quick_` ones take only lanes, and work in single precision, at twice the speed. They
suit what is stored in single precision anyway, such as values and choice probabilities.
"""

from abm.arrays import Floats
from abm.solver.compiled import inlined
from abm.solver.lanes import (
    Lanes,
    bits_of_double,
    bits_of_single,
    double_of_bits,
    single,
    single_of_bits,
)

_LOG_2 = 0.6931471805599453
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD
# Adding this to a small number leaves the nearest integer in the low bits of the sum.
_ROUNDER = 6755399441055744.0
_ROUNDER_BITS = 0x4338000000000000
_SINGLE_ROOT_HALF_BITS, _SINGLE_ROUNDER, _SINGLE_ROUNDER_BITS = 0x3F3504F3, 12582912.0, 0x4B400000
# This near a risk aversion of 1, the usual formula has lost five digits and a short series none.
_NEAR_LOG = 1e-5


@inlined
def log(x: float) -> float:
    """Return the natural logarithm of a positive, normal number, to within 1e-13."""
    # x = 2**e * m with m near 1, and log(m) = 2 artanh(s).
    e = (bits_of_double(x) - _ROOT_HALF_BITS + (1023 << 52) >> 52) - 1023
    m = double_of_bits(bits_of_double(x) - (e << 52))
    s = (m - 1.0) / (m + 1.0)
    q = s * s
    q2 = q * q  # pairing the powers leaves fewer operations that wait for one another
    series = 2 / 9 + q * (2 / 11) + q2 * (2 / 13 + q * (2 / 15))
    series = 2.0 + q * (2 / 3) + q2 * (2 / 5 + q * (2 / 7) + q2 * series)
    return (double_of_bits(e + _ROUNDER_BITS) - _ROUNDER) * _LOG_2 + s * series


@inlined
def exp(x: float) -> float:
    """Return the exponential, to a relative 1e-12, with the argument held within +-700."""
    x = min(max(x, -700.0), 700.0)
    # x = e log(2) + r with r small.
    shifted = x * (1 / _LOG_2) + _ROUNDER
    r = x - (shifted - _ROUNDER) * _LOG_2
    r2 = r * r
    series = 1 / 720 + r * (1 / 5040) + r2 * (1 / 40320 + r * (1 / 362880) + r2 * (1 / 3628800))
    series = 1.0 + r + r2 * (1 / 2 + r * (1 / 6) + r2 * (1 / 24 + r * (1 / 120) + r2 * series))
    return series * double_of_bits(bits_of_double(shifted) - _ROUNDER_BITS + 1023 << 52)


@inlined
def _log_parts(x: Lanes) -> tuple[Lanes, Lanes]:
    """Return `e` and `log(m)` as in `log`, in single precision."""
    bits = bits_of_single(single(x))
    e = (bits + ((127 << 23) - _SINGLE_ROOT_HALF_BITS) >> 23) - 127
    m = single_of_bits(bits - (e << 23))
    s = (m - 1.0) / (m + 1.0)
    q = s * s
    return e, s * (2.0 + q * (2 / 3) + q * q * (2 / 5 + q * (2 / 7) + q * q * (2 / 9)))


@inlined
def quick_log(x: Lanes) -> Lanes:
    """Return `log` of a number from 1e-37 to 1e38, to within 2e-7 times 1 or the result."""
    power, rest = _log_parts(x)
    return single(power) * _LOG_2 + rest


@inlined
def quick_exp(x: Lanes) -> Lanes:
    """Return `exp` of a number within +-80, to a relative 2e-7 times 1 or the number."""
    shifted = single(x) * (1 / _LOG_2) + _SINGLE_ROUNDER
    r = single(x) - (shifted - _SINGLE_ROUNDER) * _LOG_2
    r2 = r * r
    series = 1 / 24 + r * (1 / 120) + r2 * (1 / 720 + r * (1 / 5040))
    series = 1.0 + (r + r2 * (1 / 2 + r * (1 / 6) + r2 * series))
    return series * single_of_bits(bits_of_single(shifted) + (127 - _SINGLE_ROUNDER_BITS) << 23)


@inlined
def quick_utility(consumption: Lanes, risk_aversion: float) -> tuple[Lanes, Lanes]:
    """Return `utility`. Only the logarithm is quick, as powers can overflow single precision."""
    if risk_aversion == 1.0:
        power, rest = _log_parts(consumption)  # added in double, for a logit magnifies any error
        return power * _LOG_2 + rest, 1.0 / consumption
    return utility(consumption, risk_aversion)


@inlined
def utility(consumption: float, risk_aversion: float) -> tuple[float, float]:
    """Return CRRA utility, which is zero at a consumption of 1, and its slope."""
    if risk_aversion == 1.0:
        return log(consumption), 1.0 / consumption
    curvature, logged = 1.0 - risk_aversion, log(consumption)
    x = curvature * logged
    power, series = exp(x), logged * (1.0 + x * (1 / 2 + x * (1 / 6)))
    return series if abs(curvature) < _NEAR_LOG else (power - 1.0) / curvature, power / consumption


@inlined
def add_utility(consumption: Floats, risk_aversion: float, value: Floats, slope: Floats) -> None:
    """Add each consumption's utility to `value`, and its marginal utility to `slope`."""
    # The same loop twice, so that neither has a branch inside it.
    if risk_aversion == 1.0:
        for i in range(len(consumption)):
            level, marginal = utility(consumption[i], 1.0)
            value[i] += level
            slope[i] += marginal
    else:
        for i in range(len(consumption)):
            level, marginal = utility(consumption[i], risk_aversion)
            value[i] += level
            slope[i] += marginal
