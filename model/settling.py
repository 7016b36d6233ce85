"""When an anneal may stop early without changing σ.

The spins are settled when none is driven towards the other side of zero. The binarized field
changes only when a spin flips, so they stay settled for good if one Euler step cannot take a spin
across zero against its drive. A step can do that by overshooting, rounding or wrapping, which
`settling_is_final` rules out for every word of c.
"""

import numpy as np

from mfzcim.model.arrays import Reals
from mfzcim.model.datapath import Datapath
from mfzcim.model.design import Design
from mfzcim.model.formats import Format, Overflow
from mfzcim.model.kernel_data import KernelCall

# The words of c are bounded in runs, each of which spans at most 1/128 of its distance from zero.
RUNS_PER_OCTAVE = 128


def settled(c: Reals, drive: Reals) -> bool:
    return not np.where(c > 0, drive < 0, drive > 0).any()


def settling_is_final(design: Design, call: KernelCall) -> bool:
    """True only if no spin can flip after a step of this call that begins settled."""
    call = call.as_run_by(design.datapath)
    e_keeps_its_sign = min(call.e_init, call.e_floor) >= 0
    if design.field != "binarized" or not e_keeps_its_sign or not call.steps:
        return False
    return _steps_keep_sides(design.datapath, call.dt, int(call.pump.min()), int(call.pump.max()))


def _steps_keep_sides(path: Datapath, dt: int, least_pump: int, most_pump: int) -> bool:
    """`spin_step` in interval arithmetic. Its casts are monotonic, so they map ends to ends."""
    pump = path.pump.value([[least_pump], [most_pump]])
    for side, farthest, full_drive in (
        (1, path.c.raw_max, path.drive.max),
        (-1, -path.c.raw_min, path.drive.min),
    ):
        c = path.c.value(side * _runs(1 if side > 0 else 0, farthest))
        gain = pump - _cast(path.square, c * c)[::-1]
        corners = (gain[:, None] * c).reshape(4, -1)
        pumped = _cast(path.pumped, np.array([corners.min(axis=0), corners.max(axis=0)]))
        injected = np.sort([[0], _cast(path.injected, np.array([path.e.max * full_drive]))], axis=0)
        next_c = _cast(path.c_wide, np.sort(c, axis=0) + path.dt.value(dt) * (pumped + injected))
        crosses = (next_c > 0) != (side > 0)
        overflows = (next_c < path.c.min) | (next_c > path.c.max)
        if crosses.any() or (path.c.overflow is Overflow.AP_WRAP and overflows.any()):
            return False
    return True


def _runs(first: int, last: int) -> Reals:
    """The starts and the ends of runs that cover the whole numbers from `first` to `last`."""
    octaves = 2 ** np.arange(last.bit_length())[:, None]
    starts = np.unique(octaves + octaves * np.arange(RUNS_PER_OCTAVE) // RUNS_PER_OCTAVE)
    starts = np.union1d([first], starts[starts <= last])
    return np.array([starts, np.append(starts[1:] - 1, last)], dtype=np.float64)


def _cast(number: Format, exact: Reals) -> Reals:
    return number.value(number.quantise(exact)[0])
