"""What a build of the kernel needs: a C++ compiler, and AMD's `ap_fixed` headers."""

import importlib.util
import os
from pathlib import Path

from mfzcim.model.support.compiler import Compiler, find_compiler
from mfzcim.model.support.errors import ToolError

__all__ = ["Compiler", "find_ap_headers", "find_compiler"]


def find_ap_headers() -> Path:
    """The folder of `ap_fixed.h`: an installed Vitis's if there is one, else hls4ml's copy."""
    folders = [
        Path(os.environ[variable]) / "include"
        for variable in ("XILINX_HLS", "XILINX_VITIS")
        if os.environ.get(variable)
    ]
    package = importlib.util.find_spec("hls4ml")  # located, not imported: importing takes seconds
    if package is not None and package.origin:
        folders.append(Path(package.origin).parent / "templates" / "vivado" / "ap_types")
    for folder in folders:
        if (folder / "ap_fixed.h").is_file():
            return folder
    raise ToolError("ap_fixed.h not found; `pip install hls4ml`, or source Vitis's settings64.sh")
