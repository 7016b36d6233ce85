"""Test vectors for the RTL lane: the fxpmath model's words, in real anneals and at the corners."""

from collections import Counter

import numpy as np

from mfzcim.hls_cpp import interface
from mfzcim.hls_cpp.rtl.simulate import Burst
from mfzcim.hls_cpp.stimulus import Case, corner_cases
from mfzcim.host.proofs.kernel import real_case
from mfzcim.model.arrays import Raws, Reals
from mfzcim.model.design import Design
from mfzcim.model.formats import Format
from mfzcim.model.fxp_casts import Casts, Register
from mfzcim.model.fxp_model import FxpKernel, Scalars, field_drive, raw, soft_weight, spin_step
from mfzcim.model.kernel_data import TRACED, KernelCall, allocate_trace

SAMPLED_STEPS, CORNER_STEPS = 12, 3
EDGE_BURSTS, EDGE_SPINS = 16, 96


class LaneVectors:
    """`bursts` for every unit of the lane, and a count of the ties and overflows in them."""

    def __init__(self, design: Design, steps: int | None, rng: np.random.Generator) -> None:
        self.bursts: list[Burst] = []
        self.exercised: Counter[str] = Counter()
        self._design, self._path, self._rng = design, design.datapath, rng
        self._exact: dict[str, Reals] = {}
        self._cast = Casts(self._path, self._exact.__setitem__)
        n = min(interface.COSIM_SPINS, design.max_spins)
        self._add_anneal(real_case(design, n, steps, rng))
        for case in corner_cases(design, n, CORNER_STEPS, rng):
            self._add_anneal(case)
        for _ in range(EDGE_BURSTS):
            self._add_edges()

    def _add_anneal(self, case: Case) -> None:
        path, call = self._path, case.call
        kernel, trace = FxpKernel(self._design), allocate_trace(call)
        kernel.load(case.problem)
        kernel.run(call, trace)
        sampled = np.linspace(0, call.steps - 1, SAMPLED_STEPS).astype(int)
        for step in np.unique(sampled).tolist():
            origin = f"{case.name}, step {step}"
            c, e = call.c_init, np.full(call.n, call.e_init)
            if step:
                c, e = (trace[step - 1, TRACED.index(signal)] for signal in ("c", "e"))
            weight = path.R.value(call.R) * (c > 0)
            if self._design.field == "continuous":
                weight = self._soft_weight(origin, call, c)
            u = kernel.accumulate(weight)
            # One row on its way in, and on its way out again.
            k = int(self._rng.choice(np.flatnonzero(weight))) if weight.any() else 0
            without = kernel.accumulate(np.where(np.arange(call.n) == k, 0, weight))
            row, term = case.problem.J[k, : call.n].astype(np.int64), raw(weight, path.weight)[k]
            self._mac(origin, without, row, np.full(call.n, term), u)
            if -term <= path.weight.raw_max:
                self._mac(origin, u, row, np.full(call.n, -term), without)
            drive = self._field_drive(origin, call, u)
            self._spin_step(origin, call, int(call.pump[step]), c, e, drive)

    def _add_edges(self) -> None:
        """Words that no short anneal reaches, such as an accumulator near its limits."""
        path, origin = self._path, "edge words"

        def words(number: Format) -> Raws:
            return _edge_words(number, EDGE_SPINS, self._rng)

        def scalar(number: Format) -> int:
            return int(words(number)[0])

        def power_of_two(number: Format) -> int:  # keeps few bits set in a product, for ties
            return 1 << int(self._rng.integers(number.width // 2, number.width))

        gain = power_of_two if self._rng.random() < 0.7 else scalar
        call = KernelCall(
            R=words(path.R),
            b=words(path.b),
            c_init=words(path.c),
            pump=words(path.pump),
            dt=gain(path.dt),
            dt_beta=gain(path.dt),
            K=scalar(path.K),
            tau=scalar(path.pump),
            e_init=0,
            e_floor=scalar(path.e) if self._rng.random() < 0.25 else path.e.raw_min,
            soft_gain=gain(path.soft_gain),
        )
        u, J, weight = words(path.u), words(path.J), words(path.weight)
        exact = u.astype(object) - J.astype(object) * weight.astype(object)
        fits = (exact >= path.u.raw_min) & (exact <= path.u.raw_max)
        self._mac(origin, u[fits], J[fits], weight[fits], exact[fits].astype(np.int64))
        if self._design.field == "continuous":
            self._soft_weight(origin, call, call.c_init)
        self._field_drive(origin, call, u)
        pump, e, drive = scalar(path.pump), words(path.e), words(path.drive)
        self._spin_step(origin, call, pump, call.c_init, e, drive)

    def _mac(self, origin: str, u: Raws, J: Raws, weight: Raws, u_next: Raws) -> None:
        inputs = {"u": u, "J": J, "weight": weight}
        self.bursts.append(Burst("field_mac", origin, inputs, {"u_next": u_next}))

    def _soft_weight(self, origin: str, call: KernelCall, c: Raws) -> Reals:
        path = self._path
        s = Scalars.of(call, path)
        weight = soft_weight(self._cast, s, path.R.value(call.R), path.c.value(c))
        expected = {"weight": raw(weight, path.weight)}
        inputs: dict[str, Raws | int] = {"R": call.R, "c": c, "soft_gain": call.soft_gain}
        self.bursts.append(Burst("soft_weight", origin, inputs, expected))
        return weight

    def _field_drive(self, origin: str, call: KernelCall, u: Raws) -> Raws:
        path = self._path
        s = Scalars.of(call, path)
        h, drive = field_drive(self._cast, s, u, path.R.value(call.R), path.b.value(call.b))
        expected = {"h": raw(h, path.h), "drive": raw(drive, path.drive)}
        expected["h_overflowed"] = self._overflowed("h")
        inputs: dict[str, Raws | int] = {"u": u, "R": call.R, "b": call.b, "K": call.K}
        self.bursts.append(Burst("field_drive", origin, inputs, expected))
        return expected["drive"]

    def _spin_step(
        self, origin: str, call: KernelCall, pump: int, c: Raws, e: Raws, drive: Raws
    ) -> None:
        path = self._path
        heeded_e = e if path.constant_e is None else np.full_like(e, path.constant_e)
        values = path.c.value(c), path.e.value(heeded_e), path.drive.value(drive)
        s = Scalars.of(call, path)
        c_next, e_next = spin_step(self._cast, s, pump * path.pump.lsb, *values)
        expected = {"c_next": raw(c_next, path.c), "e_next": raw(e_next, path.e)}
        expected |= {f"{signal}_overflowed": self._overflowed(signal) for signal in ("c", "e")}
        inputs: dict[str, Raws | int] = {"c": c, "e": e, "drive": drive, "pump": pump}
        inputs |= {name: getattr(call, name) for name in ("tau", "dt", "dt_beta", "e_floor")}
        self.bursts.append(Burst("spin_step", origin, inputs, expected))

    def _overflowed(self, signal: str) -> Raws:
        """For the signal's latest cast; the model itself keeps only a total."""
        formats, exact = self._path.formats, self._exact[signal]
        number, wide = formats[signal], Register(formats[f"{signal}_wide"])(exact)
        beyond: Raws = ((wide < number.min) | (wide > number.max)).astype(np.int64)
        self.exercised["overflows"] += int(beyond.sum())
        self.exercised["ties"] += int(np.count_nonzero(exact / number.lsb % 1 == 0.5))
        return beyond


def _edge_words(number: Format, count: int, rng: np.random.Generator) -> Raws:
    """±2^i ± 2^j, now and then off by one: on and beside every tie and every limit."""
    powers = 1 << rng.integers(0, min(number.width, 61), (2, count), endpoint=True)
    signs = rng.choice([-1, 0, 1, 1] if number.signed else [0, 1, 1], count)
    words = signs * powers[0] + rng.integers(-1, 2, count) * powers[1]
    words += rng.choice([-1, 0, 0, 0, 1], count)
    clipped: Raws = np.clip(words, number.raw_min, number.raw_max)
    return clipped
