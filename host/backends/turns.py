"""Lets several threads use a kernel whose J is loaded."""

import contextlib
import threading
from collections.abc import Iterator
from typing import cast

from mfzcim.hls_cpp.compiled import CompiledKernel
from mfzcim.model.arrays import Raws
from mfzcim.model.kernel_data import Kernel, KernelCall, KernelProblem, KernelResult, ResidentKernel
from mfzcim.model.resident.data import BatchCall, BatchResult
from mfzcim.model.support.errors import InputError, MfzcimError


class Abandoned(MfzcimError):
    """Work was given up because other work failed, whose error is the one to report."""


class Turns:
    """A compiled kernel runs on every core at once. Any other takes one call at a time."""

    def __init__(self, kernel: Kernel) -> None:
        self.kernel, self._lock = kernel, threading.Lock()
        self.is_sound = True  # false once a call has been cut short, and may still be running

    def user(self) -> ResidentKernel:
        """For one thread. Closing it leaves the kernel open."""
        return self.kernel.sharing_J() if type(self.kernel) is CompiledKernel else _User(self)

    def require_sound(self) -> None:
        if not self.is_sound:
            raise Abandoned("the kernel failed in another thread's call")

    @contextlib.contextmanager
    def turn(self) -> Iterator[Kernel]:
        with self._lock:
            self.require_sound()
            try:
                yield self.kernel
            except BaseException:
                self.is_sound = False
                raise


class _User:
    def __init__(self, turns: Turns) -> None:
        self._turn = turns.turn

    def load(self, problem: KernelProblem) -> None:
        raise InputError("a shared kernel keeps the J that its owner loaded")

    def load_z(self, z: Raws) -> None:
        self._z = z

    def run(self, call: KernelCall) -> KernelResult:
        with self._turn() as kernel:
            kernel.load_z(self._z)
            return kernel.run(call)

    def solve(self, call: BatchCall) -> BatchResult:
        with self._turn() as kernel:
            return cast(ResidentKernel, kernel).solve(call)

    def close(self) -> None:
        """The owner closes it."""
