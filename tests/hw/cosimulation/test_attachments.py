"""Designs behind buses, memories, clocks and ports with members, and the faults of each."""

import subprocess

import pytest

import hwmodel
from attached_designs import Amplifier, described
from dut_files import cosim, need, written
from helpers import command, sample
from hwmodel.hw.bench import clock_order
from hwmodel.hw.bench.passes import passes_of
from hwmodel.hw.bench.session import Session

ON_ICARUS = ["on_axi", "on_apb", "ram_inside", "ram_outside", "free_running"]


@pytest.fixture(autouse=True)
def amplifier(registry):
    hwmodel.register("amplifier")(Amplifier)


def first_failure(path, bench, simulator="icarus", names=("full rate", "pauses", "resets")):
    """Run only the passes that show a fault of the ports, since the Python bench is slow."""
    need({"icarus": "iverilog"}.get(simulator, simulator))
    dut = hwmodel.load_dut(path)
    block, rtl = dut.block(), dut.rtl()
    passes = passes_of(rtl, hwmodel.vectors_for(block, rtl), 1, is_quick=False)
    with Session(block, rtl, simulator=simulator, bench=bench) as session:
        runs = (session.run(*passes[name]) for name in names if name in passes)
        return next((run.failure for run in runs if run.failure), None)


@pytest.mark.parametrize("top", sample(ON_ICARUS, 2))
def test_each_kind_of_port_passes_every_pass(top, tmp_path):
    result = cosim(written(tmp_path, described(top)), simulator="icarus")
    assert (result.failure, result.frames, "resets" in result.passes) == (None, 12, True)
    assert result.bit_true == top.startswith("on_")
    assert ("metastability is not simulated" in result.summary()) == (top == "on_axi")
    if top == "ram_outside":
        assert result.exercised["settings"]["cfg.gain"]["values"] == [1, 2, 3, 4, 5, 6]
        assert "only for cfg.gain up to 6; the design takes no tail on in" in result.summary()


@pytest.mark.parametrize("top", sample(ON_ICARUS, 5))
def test_the_python_bench_drives_them_too(top, tmp_path):
    assert first_failure(written(tmp_path, described(top)), "python") is None


@pytest.mark.usefixtures("verilator")
@pytest.mark.parametrize("top", sample(["with_structs", "with_arrays", "ram_outside"], 3))
def test_verilator_runs_them_and_the_verdict_names_the_users_top(top, tmp_path):
    result = cosim(written(tmp_path, described(top)))
    assert (result.failure, result.rtl["top"]) == (None, top)


@pytest.mark.parametrize("fault", sample([0, 1], 2))
def test_vhdl_records_with_a_bus_and_two_clocks(fault, tmp_path):
    path = written(tmp_path, described("with_records", fault))
    failure = first_failure(path, "python", "ghdl", ["pauses", "resets"])
    assert (failure and failure.kind) == ("mismatch" if fault else None)


def latency(stream, cycles):
    return {f"streams__{stream}__memory__latency": cycles}


AT_ONCE = latency("in", 0) | {"parameters__LATENCY": 0}
ANY = ("X", "mismatch", "hang")
FAULTS = {
    "a write whose data comes first is dropped": ("on_axi", 1, {}, (*ANY, "bus"), ""),
    "a write gets SLVERR": ("on_axi", 2, {}, ["bus"], "error response 2 at address 0x8"),
    "a read gets DECERR": ("on_axi", 10, {}, ["bus"], "error response 3 at address 0xc"),
    "done is never set": ("on_axi", 3, {}, ["hang"], "frame 0 waits for done"),
    "done is never cleared": ("on_axi", 4, {}, ["hang"], "frame 1 waits for done"),
    "done is set too soon": ("on_axi", 7, {}, ["bus"], "set before the input"),
    "a bare pulse crosses the clocks": ("on_axi", 5, {}, ["hang"], "in waits for ready"),
    "a response does not wait": ("on_axi", 6, {}, ["bus"], "changed while stalled"),
    "a response comes before the data": ("on_axi", 8, {}, ["bus"], "no access was waiting"),
    "a response never comes": ("on_axi", 9, {}, ["hang"], "answer at address 0x8"),
    "a stream is on another clock": ("on_axi", 0, {"streams__in__clock": None}, ANY, ""),
    "a constant register is not written": ("on_axi", 0, {"bus__registers__key": 16}, ["hang"], ""),
    "the address is read after its handshake": ("on_axi", 11, {}, (*ANY, "bus"), ""),
    "the data is read after its handshake": ("on_axi", 12, {}, (*ANY, "bus"), ""),
    "APB takes the writes to other devices": ("on_apb", 4, {}, (*ANY, "bus", "surplus beat"), ""),
    "a RAM ignores its write enable": ("ram_inside", 3, {}, ["mismatch"], "out.y"),
    "a read with no latency is not enabled": ("ram_outside", 4, AT_ONCE, ["mismatch"], "out.y"),
    "APB gives an error": ("on_apb", 1, {}, ["bus"], "error response 1 at address 0x6"),
    "a window is off by one": ("on_apb", 2, {}, ["mismatch"], "frame 0 at index 0"),
    "APB is never ready": ("on_apb", 3, {}, ["hang"], "answer at address 0x4"),
    "a RAM is written off by one": ("ram_inside", 1, {}, ANY, ""),
    "the clear does nothing": ("ram_inside", 2, {}, ["mismatch"], "out.y"),
    "a RAM answers later": ("ram_inside", 0, latency("out", 1), ANY, "out.y"),
    "a RAM answers sooner": ("ram_inside", 0, latency("out", 3), ANY, "out.y"),
    "the design expects its data later": ("ram_outside", 0, latency("in", 0), ["mismatch"], ""),
    "the design expects its data sooner": ("ram_outside", 0, latency("in", 2), ["mismatch"], ""),
    "the design writes off by one": ("ram_outside", 1, {}, ["address"], "address 292, outside"),
    "the design skips a word": ("ram_outside", 2, {}, ["address"], "no word at the address 260"),
    "the design writes after done": ("ram_outside", 3, {}, ["surplus beat", "address"], ""),
    "an index is off by one": ("free_running", 1, {}, ["mismatch"], "out.index"),
    "the latency is longer": ("free_running", 0, {"streams__out__latency": 1}, ANY, ""),
    "the latency is shorter": ("free_running", 0, {"streams__out__latency": 3}, ["mismatch"], ""),
}


@pytest.mark.parametrize(
    ("name", "bench"),
    [(name, "plain") for name in sample(FAULTS, 2)] + [(n, "python") for n in sample(FAULTS, 14)],
)
def test_each_fault_fails(name, bench, tmp_path):
    top, fault, changes, kinds, words = FAULTS[name]
    failure = first_failure(written(tmp_path, described(top, fault, **changes)), bench)
    assert failure is not None
    assert failure.kind in kinds, failure
    assert words in str(failure)


@pytest.mark.slow
@pytest.mark.parametrize("bench", ["plain", "python"])
def test_a_memory_may_answer_with_no_latency(bench, tmp_path):
    assert first_failure(written(tmp_path, described("ram_outside", **AT_ONCE)), bench) is None


@pytest.mark.slow
@pytest.mark.usefixtures("verilator")
@pytest.mark.parametrize(
    ("tables", "faults"),
    [
        (described("with_interfaces", 1), ("changed while stalled", "mismatch")),
        (described("with_arrays", streams__out__latency=3), ("mismatch",)),
    ],
    ids=["interfaces", "arrays"],
)
def test_a_shell_hides_no_fault(tables, faults, tmp_path):
    assert cosim(written(tmp_path, tables), bench="plain").fault in faults


def test_the_design_checks_see_through_a_shell(tmp_path):
    edit = (
        "    if (s.tready || FAULT == 1) m.tdata <= smaller;\n",
        "    m.tdata[2:0] <= smaller;\n",
    )
    result = cosim(written(tmp_path, described("with_interfaces"), edit), simulator="icarus")
    assert result.fault == "undriven net"
    assert "members.sv" in result.failure


@pytest.mark.parametrize("rates", [(100, 137), (250, 3), (50, 50, 133.3), (None, None, None)])
def test_clocks_keep_their_rates_and_a_round_has_an_edge_of_each(rates):
    clocks = {f"c{number}": hwmodel.Clock(mhz) for number, mhz in enumerate(rates)}
    rtl = hwmodel.Rtl("top", "top.v", {}, "c0", clocks=clocks)
    for table in clock_order.tables(rtl):
        order, seen = [step % clock_order.ROUND for step in table], set()
        assert len(table) == clock_order.STEPS
        for clock, step in zip(order, table, strict=True):
            seen.add(clock)
            assert (step >= clock_order.ROUND) == (len(seen) == len(rates))
            seen = set() if step >= clock_order.ROUND else seen
        for clock, mhz in enumerate(rates if rates[0] else ()):
            assert order.count(clock) == pytest.approx(len(order) * mhz / sum(rates), abs=2)
    quarters = [order[start : start + 256] for start in range(0, 1024, 256)]
    if not rates[0]:
        assert {part.count(1) > 2 * part.count(0) for part in quarters} == {True, False}
        assert {2 * part.count(1) < part.count(0) for part in quarters} == {True, False}


@pytest.mark.parametrize(
    ("top", "simulator"), sample([("on_axi", "icarus"), ("with_records", "ghdl")], 2)
)
@pytest.mark.slow
def test_a_written_bench_has_the_bus_and_the_clocks(top, simulator, tmp_path):
    need({"icarus": "iverilog"}.get(simulator, simulator))
    dut = hwmodel.load_dut(written(tmp_path, described(top)))
    vectors = hwmodel.vectors_for(dut.block(), dut.rtl())
    hwmodel.write_testbench(vectors, tmp_path / "bench", dut.rtl(), simulator)

    def make():
        arguments = ["make", "-C", tmp_path / "bench", "PAUSES=0"]
        return subprocess.run(arguments, capture_output=True, text=True).stdout

    assert "PASS: " in (printed := make())
    assert "Limit: metastability" in printed
    expected = tmp_path / "bench/pins/sum.total.hex"
    expected.write_text(expected.read_text().replace("\nff", "\n7f"))
    assert "FAIL: mismatch" in make()


@pytest.mark.slow
@pytest.mark.usefixtures("verilator")
def test_fit_and_export_take_a_design_with_interfaces(tmp_path):
    path = written(tmp_path, described("with_interfaces", model__rule="offset-min-sum"))
    outcome = hwmodel.fit(path, out=tmp_path / "fit", workers=1)
    assert (outcome.fitted, hwmodel.load_dut(outcome.file).rtl().name) == (True, "with_interfaces")
    assert command("export", "--dut", outcome.file, "--out=export", cwd=tmp_path).returncode == 0
    made = subprocess.run(["make", "-C", tmp_path / "export"], capture_output=True, text=True)
    assert "PASS: 256 values compared\n" in made.stdout


def test_export_says_that_its_example_cannot_drive_a_fixed_latency(tmp_path):
    dut = hwmodel.load_dut(written(tmp_path, described("with_arrays")))
    notes = hwmodel.export(hwmodel.vectors_for(dut.block(), dut.rtl()), tmp_path / "out", dut.rtl())
    assert "cannot drive with_arrays" in notes[0]
