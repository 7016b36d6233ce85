"""What the Vitis project says about a board: its part, its clock and the bank of each port."""

import re
from collections.abc import Mapping, Sequence

from mfzcim.hls_cpp import interface
from mfzcim.model.architecture import ceil_div
from mfzcim.model.design import Design
from mfzcim.model.support import scalar_checks
from mfzcim.model.support.errors import InputError

U250, U55C = "xcu250-figd2104-2L-e", "xcu55c-fsvh2892-2L-e"
ALVEO_MHZ, ZYNQ_MHZ = 300.0, 200.0
HBM_BANKS = 32
UNIT = f"{interface.KERNEL_NAME}_1"


def choose_part(design: Design, part: str | None) -> str:
    if part is None:
        return U55C if design.memory == "hbm" else U250
    return checked_fpga(part)


def checked_fpga(part: object) -> str:
    if not isinstance(part, str) or not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]*", part):
        raise InputError(f"part must be a name such as xcu50-fsvh2104-2-e, not {part!r}")
    return part


def choose_clock(part: str, clock_mhz: float | None) -> float:
    if clock_mhz is None:
        return ZYNQ_MHZ if part.lower().startswith(("xck", "xczu")) else ALVEO_MHZ
    return scalar_checks.real("the clock in MHz", clock_mhz, 10, 1000, closed=True)


def link_files(design: Design, part: str, clock_mhz: float) -> dict[str, str]:
    """One for each kind of memory that can hold the design's channels."""
    arguments = interface.arguments_for(design.channels)
    alveo_clock = f"kernel_frequency={clock_mhz:.0f}\n"
    files = {"link_hbm.cfg": alveo_clock + link_config(_hbm_banks(design, part), arguments)}
    if design.channels == 1:
        ddr = link_config({"gmem0": "DDR[0]", "gmem1": "DDR[0]"}, arguments)
        files["link_ddr.cfg"] = f"{alveo_clock}{ddr}slr={UNIT}:SLR0\n"  # beside its bank
        hp = link_config({"gmem0": "HP0", "gmem1": "HP1"}, arguments)
        files["link_hp.cfg"] = f"{hp}[clock]\ndefaultFreqHz={clock_mhz * 1e6:.0f}\n"
    return files


def link_config(
    bank_of_bundle: Mapping[str, str], arguments: Sequence[interface.Argument] | None = None
) -> str:
    lines = [
        "# For `v++ --link`. Arguments that share a port must share a bank.",
        "[connectivity]",
        f"nk={interface.KERNEL_NAME}:1:{UNIT}",
        *(
            f"sp={UNIT}.{argument.name}:{bank_of_bundle[argument.bundle]}"
            for argument in arguments or interface.arguments_for(1)
            if argument.role != "scalar"
        ),
    ]
    return "\n".join(lines) + "\n"


def _hbm_banks(design: Design, part: str) -> dict[str, str]:
    """Each channel gets enough banks for `max_spins`, as far as one is left for the vectors."""
    bank_bytes = (512 if part.lower().startswith("xcu55") else 256) << 20
    needed = ceil_div(design.architecture.channel_bytes(design.max_spins), bank_bytes)
    each = min(needed, (HBM_BANKS - 1) // design.channels)
    banks = {"gmem0": f"HBM[{each * design.channels}]"}
    for channel in range(design.channels):
        first = each * channel
        span = f"{first}:{first + each - 1}" if each > 1 else str(first)
        banks[interface.ARGUMENTS[channel].bundle] = f"HBM[{span}]"
    return banks
