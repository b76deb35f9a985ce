"""Arguments that are one of a few words."""

from collections.abc import Sequence

from cvrp_pyomo.common.errors import InputError, did_you_mean


def require_choice(what: str, value: object, choices: Sequence[str]) -> None:
    if value not in choices:
        known = f"{', '.join(choices[:-1])} or {choices[-1]}"
        raise InputError(f"{what} is {known}, not {value!r}{did_you_mean(value, choices)}")
