"""Demands and capacities, kept exactly as they are written."""

import math
from collections.abc import Sequence
from decimal import Context, Decimal
from fractions import Fraction
from numbers import Integral
from typing import Any

import numpy as np

from cvrp_pyomo.common.arrays import Floats, Ints
from cvrp_pyomo.common.errors import InputError

Amount = int | float | Decimal | Fraction | str

MAX_LOAD = 10**17  # some ninety such loads still add up within int64
_MAX_DIGITS = 60
_WITHOUT_NOISE = Context(prec=15)
_FEWEST_STEPS = 10**12  # in a capacity, where the finest decimals have to go


def exact_amount(value: object, what: str) -> Fraction:
    """A demand or a capacity as it is written: the float 0.1 is one tenth.

    A number with decimals keeps 15 significant digits, so 0.1 + 0.2 is three tenths.
    """
    if value is np.ma.masked:
        raise InputError(f"{what} is masked")
    if isinstance(value, Fraction):
        amount = value
    elif isinstance(value, Integral):
        amount = Fraction(int(value))
    else:
        shown = repr(str(value)[:_MAX_DIGITS])
        try:
            decimal = Decimal(str(value))
        except ArithmeticError:
            raise InputError(f"{what} is not a number: {shown}") from None
        if not decimal.is_finite():
            raise InputError(f"{what} is not a finite number: {shown}")
        # As a fraction, 1e999999999 would fill the memory.
        if max(abs(decimal.adjusted()), len(decimal.as_tuple().digits)) > _MAX_DIGITS:
            raise InputError(f"{what} has too many digits: {shown}")
        amount = Fraction(decimal)
        if amount.denominator > 1:
            amount = Fraction(_WITHOUT_NOISE.plus(decimal))
    if amount < 0:
        raise InputError(f"{what} is negative: {value}")
    return amount


def amount_text(load: Fraction) -> str:
    for places in range(_MAX_DIGITS):
        digits = load * 10**places
        if digits.denominator == 1:
            return f"{Decimal(f'{digits.numerator}e-{places}'):f}"
    return str(load)


class Quantity(float):
    """A decimal amount that divides exactly: 2.1 / 0.7 is 3, so that rounding it up gives 3."""

    def __rtruediv__(self, other: Any) -> Any:
        if not isinstance(other, float | int) or not math.isfinite(other) or not self:
            return other / float(self)
        return float(Fraction(f"{other:.15g}") / Fraction(str(self)))

    def __rfloordiv__(self, other: Any) -> Any:
        return (other / self) // 1


def user_amount(amount: Fraction) -> float:
    return amount.numerator if amount.denominator == 1 else Quantity(amount)


def in_user_units(amounts: Sequence[Fraction]) -> Ints | Floats:
    """Integers if all are whole."""
    all_whole = all(amount.denominator == 1 for amount in amounts)
    array: Any = np.array(amounts, np.int64 if all_whole else np.float64)
    array.flags.writeable = False
    return array  # type: ignore[no-any-return]


def exact_loads(demands: Any, capacity: Amount) -> tuple[tuple[Fraction, ...], Fraction]:
    if isinstance(demands, str) or not np.iterable(demands):
        raise InputError("the demands must be a sequence of numbers, the depot's 0 first")
    amounts = [exact_amount(one, f"the demand of vertex {v}") for v, one in enumerate(demands)]
    limit = exact_amount(capacity, "the capacity")
    if not amounts or amounts[0] != 0:
        raise InputError("the demands must start with the depot's, which is 0")
    if limit == 0:
        raise InputError("the capacity must be above 0")
    return tuple(amounts), limit


def whole_loads(demands: Sequence[Fraction], capacity: Fraction) -> tuple[Ints, int, Fraction]:
    """The demands and the capacity as whole numbers, and their unit.

    Decimals too fine for int64 are cut off. Every load that fits then still does, so bounds stay
    valid; the checker, which counts exactly, has the last word on a route.
    """
    scale = math.lcm(capacity.denominator, *{amount.denominator for amount in demands})
    total = Fraction(sum(one.numerator * (scale // one.denominator) for one in demands), scale)
    largest = max(total, capacity)
    if largest * scale > MAX_LOAD:
        scale = 10 ** (len(str(MAX_LOAD // largest)) - 1)
        if largest > MAX_LOAD or capacity * scale < _FEWEST_STEPS:
            raise InputError(
                "the capacity or the total demand is too large to count exactly (over 10^17 steps "
                "of the finest decimal used): round the demands, or use a larger unit"
            )
    whole = np.array([one.numerator * scale // one.denominator for one in demands], np.int64)
    specks = (whole == 0) & np.array([one > 0 for one in demands])
    room = capacity * scale
    if specks.any() and room.denominator == 1 and math.gcd(int(room), *whole.tolist()) > len(whole):
        whole[specks] = 1  # as 0.1 + 0.2 - 0.3: they fit wherever any room is left
    whole.flags.writeable = False
    return whole, int(room), Fraction(1, scale)
