"""The C++ compiler, and a per-user cache of its work that concurrent builds can share."""

import contextlib
import fcntl
import functools
import os
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from mfzcim.model.support.errors import ToolError

INSTALL_COMPILER = (
    "install g++ (Debian or Ubuntu: `apt install g++`; Fedora: `dnf install gcc-c++`; macOS: "
    "`xcode-select --install`) or name a compiler in CXX. The `float` and `fxp` backends need none"
)


@dataclass(frozen=True)
class Compiler:
    command: tuple[str, ...]
    tuning: tuple[str, ...]  # flags for this machine's vector unit
    macros: str  # what it predefines with those flags: its version, and the CPU's features

    @property
    def is_clang(self) -> bool:
        return "__clang__" in self.macros

    @property
    def instruction_set(self) -> str:
        names = {
            "__AVX512F__": "AVX-512",
            "__AVX2__": "AVX2",
            "__SSE4_1__": "SSE4.1",
            "__ARM_FEATURE_SVE": "SVE",
            "__ARM_NEON": "NEON",
        }
        return next((name for macro, name in names.items() if macro in self.macros), "baseline")


def find_compiler() -> Compiler:
    """The compiler in CXX, else the first on the PATH. MFZCIM_ARCH_FLAGS overrides its tuning."""
    chosen = shlex.split(os.environ.get("CXX", ""))
    for command in [chosen] if chosen else [["g++"], ["clang++"], ["c++"]]:
        if program := shutil.which(command[0]):
            return _probe((program, *command[1:]), os.environ.get("MFZCIM_ARCH_FLAGS"))
    missing = f"CXX names {chosen[0]!r}, which was not found" if chosen else "no C++ compiler found"
    raise ToolError(f"{missing}; {INSTALL_COMPILER}")


@functools.cache
def _probe(command: tuple[str, ...], arch_flags: str | None) -> Compiler:
    candidates = [
        ["-march=native", "-mprefer-vector-width=512"],
        ["-march=native"],
        ["-mcpu=native"],
        [],
    ]
    for tuning in candidates if arch_flags is None else [shlex.split(arch_flags)]:
        arguments = [*command, *tuning, "-x", "c++", "-dM", "-E", os.devnull]
        probe = subprocess.run(arguments, capture_output=True, text=True, check=False)
        if probe.returncode == 0 and "__cplusplus" in probe.stdout:
            return Compiler(command, tuple(tuning), "\n".join(sorted(probe.stdout.splitlines())))
    detail = probe.stderr.strip().partition("\n")[0] or "no output"
    raise ToolError(f"{command[0]} does not compile C++ ({detail}); {INSTALL_COMPILER}")


def compile_source(command: Sequence[str], source: Path, output: Path) -> None:
    arguments = [*command, str(source), "-o", str(output)]
    run = subprocess.run(arguments, capture_output=True, text=True, check=False)
    if run.returncode != 0:
        raise ToolError(f"{command[0]} failed on {source.name}:\n{run.stderr[:4000]}")


def cache_folder() -> Path:
    if chosen := os.environ.get("MFZCIM_CACHE"):
        return Path(chosen).absolute()
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache").absolute() / "mfzcim"


def built_once(target: Path, build: Callable[[Path], None]) -> Path:
    """Unless `target` exists, has `build` make it, as the file `built` in a scratch folder."""
    if not target.exists():
        try:
            _build_locked(target, build)
        except OSError as error:
            raise ToolError(
                f"cannot build in {target.parent}: {error.strerror}; "
                "set MFZCIM_CACHE to a folder that you can write to"
            ) from None
    return target


def _build_locked(target: Path, build: Callable[[Path], None]) -> None:
    target.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
    lock_path = target.with_suffix(".lock")
    # The rename makes a build safe; the lock only spares other processes the same work.
    with lock_path.open("w") as lock:
        with contextlib.suppress(OSError):  # Lustre and some NFS mounts have no locks
            fcntl.flock(lock, fcntl.LOCK_EX)
        if not target.exists():
            with tempfile.TemporaryDirectory(dir=target.parent, prefix="building-") as name:
                build(Path(name))
                Path(name, "built").replace(target)
        lock_path.unlink(missing_ok=True)
