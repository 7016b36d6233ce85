"""Scalars that a design compiles in as powers of two, so that their products are only wires."""

import math
from collections.abc import Mapping

from mfzcim.model.dynamics import Dynamics
from mfzcim.model.support import scalar_checks, toml_tables
from mfzcim.model.support.errors import InputError

# What the kernel's scalar formats and `Dynamics` allow.
_LIMITS = {"dt": (2**-9, 2**-1), "dt_beta": (2**-12, 2**-1), "K": (2**-7, 2**10)}
SHIFTS = tuple(_LIMITS)


def checked_shifts(given: object) -> dict[str, float]:
    """In a fixed order. A `dt_beta` of 0 makes e a constant."""
    table = toml_tables.known_keys(given, SHIFTS, "[shifts]")
    return {name: _checked(name, table[name]) for name in SHIFTS if name in table}


def with_shifts(tuning: Mapping[str, float], shifts: Mapping[str, float]) -> dict[str, float]:
    """A design's `[dynamics]`, and the dt and β that its shifts stand for."""
    implied = {"dt": shifts["dt"]} if "dt" in shifts else {}
    if shifts.get("dt_beta"):
        implied.setdefault("dt", tuning.get("dt", Dynamics.dt))
    if "dt_beta" in shifts:
        implied["beta"] = shifts["dt_beta"] / implied.get("dt", 1)
    merged = {**implied, **tuning}
    require_compiled_in(shifts, Dynamics(**merged))  # type: ignore[arg-type]
    return merged


def require_compiled_in(shifts: Mapping[str, float], dynamics: Dynamics) -> None:
    """K is free, since the host can fold it into the size of the signal."""
    for name, asked in (("dt", dynamics.dt), ("dt_beta", dynamics.dt * dynamics.beta)):
        if not math.isclose(asked, shifts.get(name, asked)):
            raise InputError(
                f"the design has {name} = {shifts[name]:g} compiled in as a shift, and cannot run "
                f"with {asked:g}; leave dt and beta to the design, or change its [shifts]"
            )


def _checked(name: str, value: object) -> float:
    least, most = _LIMITS[name]
    number = scalar_checks.real(f"the shift {name}", value, -1e9, 1e9)
    is_allowed = least <= number <= most and math.frexp(number)[0] == 0.5
    if not is_allowed and (name, number) != ("dt_beta", 0):
        near = 2.0 ** round(math.log2(number)) if least <= number <= most else 2**-4
        raise InputError(
            f"the shift {name} is the factor itself, a power of two from {least!r} to {most!r} "
            f"such as {near!r}, and not {value!r}"
        )
    return float(number)
