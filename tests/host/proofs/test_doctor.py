import dataclasses
import json

import pytest
from xrt_support import XRT_VARIABLES, Bench

from mfzcim.hls_cpp.compiled import CompiledKernel
from mfzcim.host.xrt import runtime
from mfzcim.model.design import Design


@pytest.mark.usefixtures("shared_csim")
def test_a_machine_with_a_card(tmp_path, monkeypatch, cli):
    bench = Bench(tmp_path, monkeypatch, Design())
    status, out, err = cli("doctor", "--json")
    report = json.loads(out)
    assert status == 0 and all(line.startswith("building the RTL") for line in err.splitlines())
    assert report["tools"]["devices"] == {"ok": True, "detail": "1 device(s)"}
    assert report["tools"]["XRT"]["detail"].startswith(str(bench.root))
    assert len(report["backends"]) == 7
    assert all(backend["ok"] for backend in report["backends"].values())


def test_a_bare_machine_is_told_what_to_install(tmp_path, monkeypatch, cli):
    for name in (*XRT_VARIABLES, "LD_LIBRARY_PATH", "CXX"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(runtime, "USUAL_ROOTS", ())
    status, out, _ = cli("doctor")
    missing = {line[6:23].strip(): line[23:] for line in out.splitlines() if line[:4] == "  no"}
    assert status == 0
    assert missing.keys() >= {"compiler", "Vitis", "XRT", "Icarus Verilog", "native", "csim"}
    assert missing.keys().isdisjoint({"float", "fxp"})
    assert all("install" in advice for advice in missing.values())


@pytest.mark.usefixtures("shared_csim")
def test_a_backend_with_wrong_bits_does_not_pass(monkeypatch, cli):
    real = CompiledKernel.run
    monkeypatch.setattr(CompiledKernel, "run", lambda *a: dataclasses.replace(real(*a), flips=-1))
    monkeypatch.setenv("XCL_EMULATION_MODE", "typo")
    report = json.loads(cli("doctor", "--json")[1])
    assert "differ from the fxpmath" in report["backends"]["native"]["detail"]
    assert "'typo'" in report["tools"]["devices"]["detail"]
    assert report["backends"]["xrt --emulate"]["ok"]
