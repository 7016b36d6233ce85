"""FPGA parts: what they hold, and how fast their memory answers."""

from dataclasses import MISSING, dataclass, fields
from pathlib import Path

from mfzcim.hls_cpp.boards import checked_fpga
from mfzcim.host.xrt.target import MemoryTiming
from mfzcim.model.design import Design
from mfzcim.model.support import scalar_checks, toml_tables
from mfzcim.model.support.errors import InputError
from mfzcim.model.support.files import PathLike, read_text

PARTS_VERSION = 2
SHIPPED_PARTS = Path(__file__).with_name("parts.toml")


@dataclass(frozen=True)
class Part:
    name: str
    lut: int
    ff: int
    dsp: int
    bram18: int
    memory_gib: float  # that the kernel's buffers can use
    bandwidth_gbps: float  # GB/s that one channel sustains
    uram: int = 0
    clock_mhz: float = 300
    latency_cycles: int = 80  # from a burst's request to its first word
    usable: float = 0.7  # of the chip, after the platform's shell and room to route
    channels: int = 1  # over which J can be spread; more than one means HBM
    slrs: int = 1  # dies, each with an equal share of the chip
    link_gbps: float = 11  # GB/s between the host and the card
    call_us: float = 100  # to send a call's vectors, start it and fetch its answer
    fpga: str | None = None  # as Vitis names it

    def __post_init__(self) -> None:
        for name in ("lut", "ff", "dsp", "bram18", "channels", "slrs"):
            scalar_checks.whole(name, getattr(self, name), 1, 10**12)
        for name in ("uram", "latency_cycles"):
            scalar_checks.whole(name, getattr(self, name), 0, 10**12)
        for name in ("memory_gib", "bandwidth_gbps", "clock_mhz", "link_gbps"):
            scalar_checks.real(name, getattr(self, name), 1e-6, 1e9)
        scalar_checks.real("usable", self.usable, 0, 1)
        scalar_checks.real("call_us", self.call_us, 0, 1e9, closed=True)
        if self.fpga is not None:
            checked_fpga(self.fpga)

    @property
    def bytes_per_clock(self) -> float:
        return self.bandwidth_gbps * 1e3 / self.clock_mhz

    @property
    def timing(self) -> MemoryTiming:
        return MemoryTiming(self.latency_cycles, self.bytes_per_clock, self.channels)


def read_parts(path: PathLike = SHIPPED_PARTS) -> list[Part]:
    text = read_text(path)
    try:
        document = toml_tables.parse_toml(text)
        toml_tables.check_version(document, PARTS_VERSION)
        described = toml_tables.known_keys(document, ("version", "parts"), "a parts file").get(
            "parts"
        )
        if not described or not isinstance(described, dict):
            raise InputError("there is no [parts.NAME] table")
        return [_part(name, table) for name, table in described.items()]
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def find_parts(source: str) -> list[Part]:
    """The parts in the file `source`, or else the shipped part of that name."""
    if Path(source).is_file() or source.casefold().endswith(".toml"):
        return read_parts(source)
    shipped = {part.name: part for part in read_parts()}
    try:
        return [shipped[scalar_checks.choice("part", source, shipped)]]
    except InputError as error:
        raise InputError(f"{error}; a parts file can describe another board") from None


def one_part(source: Part | PathLike | None, design: Design | None) -> Part:
    """Without a `source`, the card that the design's Vitis project is for."""
    if isinstance(source, Part):
        return source
    usual = "U55C" if design and design.memory == "hbm" else "U250"
    first, *others = find_parts(usual if source is None else str(source))
    if others:
        raise InputError(f"{source} has {1 + len(others)} parts; give a file with one, or a name")
    return first


def _part(name: str, table: object) -> Part:
    keys, where = fields(Part)[1:], f"[parts.{name}]"
    given = toml_tables.known_keys(table, (key.name for key in keys), where)
    if missing := [key.name for key in keys if key.default is MISSING and key.name not in given]:
        raise InputError(f"{where} lacks {', '.join(missing)}")
    try:
        return Part(name, **given)
    except InputError as error:
        raise InputError(f"{where} {error}") from None
