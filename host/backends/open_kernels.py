"""Kernels that stay open from one solve to the next, each with a J of one A loaded."""

import contextlib
import threading
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass

from mfzcim.host.algorithm.scaling import ScaledProblem
from mfzcim.host.backends import DEVICE_BACKENDS, FLOAT_BACKENDS
from mfzcim.host.backends.annealers import Annealer, FixedAnnealer, upload
from mfzcim.host.backends.encoding import Encoder
from mfzcim.host.backends.turns import Turns
from mfzcim.model.design import Design
from mfzcim.model.dynamics import Dynamics
from mfzcim.model.gram import STORED_LIMIT
from mfzcim.model.kernel_data import ResidentKernel

MOST_OPEN = 4  # on a CPU, and of a J that is small


@dataclass(eq=False)
class _Open:
    design: Design
    turns: Turns
    J: Hashable = None  # all that its words depend on, given A
    J_overflows: int = 0
    users: int = 0
    written_off: bool = False  # it failed before the present call began


class OpenKernels:
    """Takes the place of `open_with`. J is uploaded again only if a solve needs other words of it.

    A card holds one J, so such a solve first waits for those that are under way.
    """

    def __init__(self, backend: str, open_with: Callable[[str, Design], Annealer]) -> None:
        self.backend, self._open_with = backend, open_with
        self._open: list[_Open] = []  # the last to be used comes last
        self._changed = threading.Condition()

    def __call__(self, backend: str, design: Design) -> Annealer:
        if backend in FLOAT_BACKENDS:  # these hold nothing but the shared G
            return self._open_with(backend, design)
        return _Sharer(self, design)

    @contextlib.contextmanager
    def holding(self, design: Design, encoder: Encoder) -> Iterator[ResidentKernel]:
        """A kernel for this thread, with the encoder's J. The encoder is told J's overflows."""
        problem = encoder.problem
        # The norms differ where a view of A does.
        J = problem.gram.epsilon, problem.norms.tobytes(), encoder.coupling_gain
        with self._changed:
            while (found := self._find(design, J, encoder)) is None:
                self._changed.wait()
            self._open.remove(found)
            self._open.append(found)
            found.users += 1
        try:
            encoder.J_overflows = found.J_overflows
            yield found.turns.user()
        finally:
            with self._changed:
                found.users -= 1
                self._changed.notify_all()

    def recover(self) -> None:
        """Lets a kernel that has failed be replaced. Until then, work on its way is abandoned."""
        with self._changed:
            for each in self._open:
                each.written_off = not each.turns.is_sound

    def close(self) -> None:
        with self._changed:
            while self._open:
                self._open.pop().turns.kernel.close()

    def _find(self, design: Design, J: Hashable, encoder: Encoder) -> _Open | None:
        """None if there is no room for it yet."""
        for each in self._open:
            if not each.written_off:
                each.turns.require_sound()
            if each.turns.is_sound and (each.design, each.J) == (design, J):
                return each
        alone = self.backend in DEVICE_BACKENDS or encoder.problem.n > STORED_LIMIT
        found = None
        if len(self._open) >= (1 if alone else MOST_OPEN):
            if (found := next((each for each in self._open if not each.users), None)) is None:
                return None
            if found.design != design or not found.turns.is_sound:
                self._open.remove(found)
                found.turns.kernel.close()
                found = None
        if found is None:
            annealer = self._open_with(self.backend, design)
            assert isinstance(annealer, FixedAnnealer)
            self._open.append(found := _Open(design, Turns(annealer.kernel)))
        with found.turns.turn() as kernel:
            upload(encoder, kernel)
        found.J, found.J_overflows = J, encoder.J_overflows
        return found


class _Sharer(FixedAnnealer):
    """Holds its J's kernel from `load` to `close`."""

    def __init__(self, kernels: OpenKernels, design: Design) -> None:
        self._kernels, self._design, self._held = kernels, design, contextlib.ExitStack()

    def load(self, problem: ScaledProblem, dynamics: Dynamics) -> None:
        self.close()
        encoder = Encoder(self._design, problem, dynamics)
        kernel = self._held.enter_context(self._kernels.holding(self._design, encoder))
        super().__init__(self._design, kernel)
        self.take_up(encoder, encoder.J_overflows)

    def close(self) -> None:
        self._held.close()
