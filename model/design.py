"""The design: everything that is compiled into a kernel, and its TOML file."""

import dataclasses
import hashlib
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from mfzcim.model.architecture import MEMORIES, Architecture, derive_architecture
from mfzcim.model.datapath import INTERMEDIATES, Datapath, derive_datapath
from mfzcim.model.dynamics import Dynamics
from mfzcim.model.formats import Format
from mfzcim.model.shifts import checked_shifts, with_shifts
from mfzcim.model.support import scalar_checks, toml_tables
from mfzcim.model.support.errors import InputError
from mfzcim.model.support.files import PathLike, read_text, write_text

Setting: TypeAlias = bool | int | float | str

DESIGN_VERSION = 3
SIGNALS = ("c", "e", "R", "h", "J")
FIELDS = ("binarized", "continuous")
TUNABLE = ("steps", "dt", "K", "beta", "tau")
MIN_WIDTH, MAX_WIDTH = 2, 31
MAX_SPINS = 1 << 17  # an 8-bit J then fills 16 GiB, and C simulation still fits its stack
MAX_ONCHIP_SPINS = 1 << 13  # a 6-bit J is then more than the U250 holds
SHIPPED = Path(__file__).parent / "designs"

# What version 2 added to [kernel], and the values that a version 1 file stands for.
_PLACEMENT = {"memory": "ddr", "channels": 1, "couplings_per_clock": None}
_TABLES = ("version", "kernel", "formats", "shifts", "dynamics", "solver")
_KERNEL_KEYS = ("field", "max_spins", "lanes", *_PLACEMENT, "refit")
_SIGNED_16 = Format.parse("ap_fixed<16,4,AP_RND,AP_SAT>")
_DEFAULT_E = Format.parse("ap_ufixed<16,8,AP_RND,AP_SAT>")
_DEFAULT_J = Format.parse("ap_fixed<12,0,AP_RND,AP_SAT>")


@dataclass(frozen=True)
class Design:
    """Number formats and architecture. Constructing one proves that every backend can run it."""

    c: Format = _SIGNED_16
    e: Format = _DEFAULT_E
    R: Format = _SIGNED_16
    h: Format = _SIGNED_16
    J: Format = _DEFAULT_J
    field: str = "binarized"
    max_spins: int = 16384
    lanes: int = 32
    # Run-time values that the formats were chosen with. They are not compiled in.
    tuning: tuple[tuple[str, float], ...] = ()
    memory: str = "ddr"  # where J is kept
    channels: int = 1  # of HBM, each with a share of every row of J
    couplings_per_clock: int | None = None  # None: enough for a word of each channel per clock
    shifts: tuple[tuple[str, float], ...] = ()  # dt, dt_beta or K, compiled in as powers of two
    intermediates: tuple[tuple[str, Format], ...] = ()  # in place of their derived formats
    # The preset and settings that it was judged with. A solve takes them unless told otherwise.
    solver: tuple[tuple[str, Setting], ...] = ()
    refit: bool = False  # the kernel can also refit, and so run whole solves

    def __post_init__(self) -> None:
        scalar_checks.plain_scalars(self)
        for signal in SIGNALS:
            object.__setattr__(self, signal, _stored_format(signal, getattr(self, signal)))
        object.__setattr__(self, "field", scalar_checks.choice("field", self.field, FIELDS))
        object.__setattr__(self, "memory", scalar_checks.choice("memory", self.memory, MEMORIES))
        scalar_checks.whole("max_spins", self.max_spins, 1, MAX_SPINS)
        if self.memory == "onchip":
            scalar_checks.whole("with J on chip, max_spins", self.max_spins, 1, MAX_ONCHIP_SPINS)
        if scalar_checks.flag("refit", self.refit) and (
            self.field != "binarized" or self.lanes == 1
        ):
            raise InputError(
                "a design with the refit needs the binarized field and at least 2 lanes"
            )
        tuning = toml_tables.known_keys(dict(self.tuning), TUNABLE, "[dynamics]")
        Dynamics(**tuning)
        object.__setattr__(self, "shifts", tuple(checked_shifts(dict(self.shifts)).items()))
        given = toml_tables.known_keys(dict(self.intermediates), INTERMEDIATES, "intermediates")
        chosen = tuple((k, _stored_format(k, given[k])) for k in INTERMEDIATES if k in given)
        object.__setattr__(self, "intermediates", chosen)
        object.__setattr__(self, "tuning", tuple((k, tuning[k]) for k in TUNABLE if k in tuning))
        object.__setattr__(self, "solver", _checked_solver(self.solver))
        _ = self.architecture, self.datapath, self.dynamics

    @cached_property
    def architecture(self) -> Architecture:
        return derive_architecture(
            self.memory, self.channels, self.lanes, self.couplings_per_clock, self.J.width
        )

    @cached_property
    def datapath(self) -> Datapath:
        chosen = self.formats | dict(self.intermediates)
        return derive_datapath(
            chosen, self.field == "continuous", self.max_spins, dict(self.shifts), self.refit
        )

    @property
    def dynamics(self) -> dict[str, float]:
        """The solver's settings that it was chosen with, and those that are compiled in."""
        return with_shifts(dict(self.tuning), dict(self.shifts))

    @property
    def in_float(self) -> "Design":
        """Only what a float backend heeds, so that designs alike in that share their float runs."""
        return Design(field=self.field, tuning=tuple(self.dynamics.items()))

    @property
    def formats(self) -> dict[str, Format]:
        return {signal: getattr(self, signal) for signal in SIGNALS}

    @property
    def total_bits(self) -> int:
        return sum(number.width for number in self.formats.values())

    @property
    def fingerprint(self) -> int:
        """63 bits that identify what is compiled in, derived formats included.

        A design that version 1 can express has the fingerprint that its xclbins were built with.
        """
        compiled = [self.field, self.max_spins, self.lanes, *self.datapath.formats.values()]
        if self.architecture != derive_architecture("ddr", 1, self.lanes, None, self.J.width):
            compiled += [self.memory, self.channels, self.architecture.couplings_per_clock]
        compiled += [f"{name}={word}" for name, word in self.datapath.constants]
        digest = hashlib.sha256(" ".join(map(str, compiled)).encode()).digest()
        return int.from_bytes(digest[:8]) >> 1

    def replace(self, **changes: Any) -> "Design":
        """A copy with other values; formats, those of intermediates too, may be given as text."""
        if named := {name: changes.pop(name) for name in INTERMEDIATES if name in changes}:
            changes["intermediates"] = (
                dict(changes.get("intermediates", self.intermediates)) | named
            )
        return dataclasses.replace(self, **changes)

    def require_room(self, n: int) -> None:
        if n > self.max_spins:
            raise InputError(
                f"the problem has {n} spins and the design's max_spins is {self.max_spins}; "
                "raise max_spins in the design"
            )

    def require_refit(self) -> None:
        if not self.refit:
            raise InputError(
                'the preset "resident" needs a design with the refit, and this one has none; take '
                "the design `resident`, or set refit = true under [kernel]"
            )

    def with_room_for(self, n: int) -> "Design":
        """This design, with `max_spins` raised to a power of two if n spins would not fit."""
        return self.replace(max_spins=max(self.max_spins, 1 << (n - 1).bit_length()))

    @classmethod
    def load(cls, source: PathLike) -> "Design":
        """Read a design file, or a shipped design by name."""
        path = toml_tables.file_or_shipped(source, SHIPPED, "design")
        text = read_text(path)
        try:
            return cls.from_toml(text)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    @classmethod
    @lru_cache(256)  # every trial of a study carries its design as text
    def from_toml(cls, text: str) -> "Design":
        document = toml_tables.parse_toml(text)
        toml_tables.check_version(document, DESIGN_VERSION)
        return cls.from_tables(document)

    @classmethod
    def from_tables(cls, document: Mapping[str, Any]) -> "Design":
        top = toml_tables.known_keys(document, _TABLES, "a design")
        formats = toml_tables.known_keys(
            top.get("formats", {}), (*SIGNALS, *INTERMEDIATES), "[formats]"
        )
        return cls(
            **toml_tables.known_keys(top.get("kernel", {}), _KERNEL_KEYS, "[kernel]"),
            **{name: number for name, number in formats.items() if name in SIGNALS},
            intermediates=tuple(item for item in formats.items() if item[0] in INTERMEDIATES),
            shifts=tuple(checked_shifts(top.get("shifts", {})).items()),
            tuning=tuple(
                toml_tables.known_keys(top.get("dynamics", {}), TUNABLE, "[dynamics]").items()
            ),
            solver=top.get("solver", ()),
        )

    def to_toml(self) -> str:
        """In the oldest version that holds the design, so that stored studies still know it."""
        kernel = {key: getattr(self, key) for key in _KERNEL_KEYS if key != "refit" or self.refit}
        plain = _PLACEMENT.items() <= kernel.items() and not (self.shifts or self.intermediates)
        version = 3 if self.solver or self.refit else 1 if plain else 2
        lines = [f"version = {version}", "", "[kernel]"]
        lines += [
            f"{key} = {json.dumps(value)}"
            for key, value in kernel.items()
            if value is not None and (version > 1 or key not in _PLACEMENT)
        ]
        lines += ["", "[formats]"]
        chosen = (*self.formats.items(), *self.intermediates)
        lines += [f'{signal} = "{number}"' for signal, number in chosen]
        tables = {"shifts": self.shifts, "dynamics": self.tuning, "solver": self.solver}
        for title, table in tables.items():
            if table:
                lines += ["", f"[{title}]", *(f"{k} = {json.dumps(value)}" for k, value in table)]
        return "\n".join(lines) + "\n"

    def save(self, path: PathLike) -> None:
        write_text(path, self.to_toml())


def as_design(source: Design | PathLike | None) -> Design:
    if source is None:
        return Design()
    return source if isinstance(source, Design) else Design.load(source)


def _checked_solver(given: Any) -> tuple[tuple[str, Setting], ...]:
    """Only that it can be stored. The host knows the settings, and checks them when it solves."""
    if not isinstance(given, Mapping | tuple):
        raise InputError(f"[solver] must be a table, not {given!r}")
    table = {k: v.item() if isinstance(v, np.generic) else v for k, v in dict(given).items()}
    for name, value in table.items():
        is_plain = value.isascii() if isinstance(value, str) else isinstance(value, int | float)
        if not (str(name).isascii() and str(name).isidentifier()):
            raise InputError(f"[solver] has the key {name!r}, which cannot name a setting")
        if not is_plain or (isinstance(value, float) and not math.isfinite(value)):
            raise InputError(f"[solver] {name} must be a number, a word or a flag, not {value!r}")
    return tuple(sorted(table.items()))


def _stored_format(signal: str, given: object) -> Format:
    try:
        number = given if isinstance(given, Format) else Format.parse(given)
    except InputError as error:
        raise InputError(f"format of {signal}: {error}") from None
    scalar_checks.whole(f"the width of {signal}", number.width, MIN_WIDTH, MAX_WIDTH)
    scalar_checks.whole(f"the integer bits of {signal}", number.integer, -32, 48)
    return number
