"""Edits that break the example design, each with the cause that its failure must name."""

from edited_rtl import (
    CLOCKED,
    LINE,
    LUCKY,
    OFF,
    ON,
    OVERLAP,
    PASS_ON,
    RAM,
    READ_TABLE,
    SIGN,
    STORE,
    TABLE,
    THROUGH,
    Case,
    added,
    by_case,
    full_case,
    in_vhdl,
    inner_valid,
    mode_in_module,
    vhdl_mode,
    with_mode,
)

# The checks find these before any simulator runs.
BROKEN_AS_WRITTEN = {
    "fatal in a generate branch": added(
        'if (W == 4) begin : g\n  $fatal(1, "too narrow");\nend', None, f"{LINE}.*too narrow"
    ),
    "error in a generate branch": added(
        'if (W == 4) $error("too narrow");', None, f"{LINE}.*too narrow"
    ),
    "second assign": added("assign y = 0;", None, f"conflicting drivers: y .*{LINE}.*{LINE}"),
    "second assign to one bit": added("assign y[2] = 0;", None, r"conflicting drivers: y\[2\]"),
    "second process": added(
        f"{CLOCKED} if (&s_data && 0 == a) m_data <= 0;", None, "conflicting drivers: m_data"
    ),
    "two loops over one vector": added(
        "reg [W-1:0] v;\ninteger i, j;\nalways @* for (i = 0; i < W; i = i + 1) v[i] = y[i];\n"
        "always @* for (j = 1; j < 2; j = j + 1) v[j] = y[j];",
        "v",
        r"conflicting drivers: v\[1\]",
    ),
    "two instances on one net": added(
        f"{THROUGH}\npass_on u_other (.d(4'd0), .q(q));",
        "q",
        "conflicting drivers: q",
        [("endmodule", "endmodule\n" + PASS_ON.format(""))],
    ),
    "driven input": added("assign m_ready = 1'b0;", None, "conflicting drivers: m_ready"),
    "undriven wire": added("wire loose;", "y | loose", f"undriven net: loose.*{LINE}"),
    "undriven variable": added("bit loose;", "y | loose", "undriven net: loose"),
    "undriven bit": added(
        "wire [1:0] two;\nassign two[0] = 0;", "y | two", r"undriven net: two\[1\]"
    ),
    "undriven condition": added(
        "wire loose;",
        None,
        "undriven net: loose",
        [(STORE, f"if (loose) m_data <= 0; else {STORE}")],
    ),
    "undriven in a function": added(
        "wire loose;\nfunction [3:0] f(input [3:0] v); f = v | loose; endfunction",
        "f(y)",
        "undriven net: loose",
    ),
    "open input": added(
        "wire [W-1:0] q;\npass_on u_pass (.d(), .q(q));",
        "y | q",
        "undriven net: u_pass.d",
        [("endmodule", "endmodule\n" + PASS_ON.format(""))],
    ),
    "Z": added("wire loose = 1'bz;", "y | loose", f"loose is driven with Z at {LINE}"),
    "Z at times": added(
        "wire loose = s_valid ? 1'b0 : 1'bz;", "y | loose", "loose is driven with Z"
    ),
    "Z from a parameter": added(
        "localparam OPEN = 1'bz;\nwire loose = OPEN;", "y | loose", "loose is driven with Z"
    ),
    "driver that synthesis skips": added(
        f"wire zero;\n{OFF}assign zero = 0;\n{ON}", "y | zero", "synthesiser's view, zero"
    ),
    "cell with no source": added(
        f"wire [W-1:0] same;\n{RAM}", "y ^ least ^ same", f"VENDOR_ROM at {LINE}.*trusted"
    ),
    "hidden logic beside a trusted cell": added(
        f"wire [W-1:0] same;\n{RAM}",
        None,
        f"sees m_data .{LINE}",
        [(STORE, f"begin m_data <= same;\n{OFF}m_data <= y ^ least ^ same;\n{ON} end")],
        tables={"trusted": ["VENDOR_ROM"]},
    ),
    "reset in another process": added(
        f"reg [3:0] seen;\n{CLOCKED} if (!aresetn) seen <= 0;\n{CLOCKED} seen[a[1:0]] <= 0;",
        "y ^ seen",
        "conflicting drivers: seen",
    ),
    "blocking writes in two processes": added(
        f"reg off;\n{CLOCKED} if (!aresetn) off = 0;",
        None,
        "conflicting drivers: off",
        [(STORE, "begin m_data <= y ^ off; off = 0; end")],
    ),
    "task in two processes": added(
        f"reg off;\ntask clear; off <= 0; endtask\n"
        f"{CLOCKED} if (!aresetn) clear;\n{CLOCKED} clear;",
        "y ^ off",
        "conflicting drivers: off",
    ),
    "inout that nothing drives": added(
        "wire loose;\npad u_pad (.io(loose));",
        "y | loose",
        "undriven net: loose",
        [("endmodule", "endmodule\nmodule pad (inout io); endmodule")],
    ),
    "undriven bit by an index": added(
        "wire [3:0] four;\nassign four[2:0] = 0;", "y | four[a[1:0]]", r"undriven net: four\[3\]"
    ),
    "hidden logic after a trusted cell": added(
        f"wire [W-1:0] same;\n{RAM}",
        "\n`ifdef SYNTHESIS\nsame\n`else\ny ^ least ^ same\n`endif\n",
        "sees m_data",
        tables={"trusted": ["VENDOR_ROM"]},
    ),
    "two drivers in VHDL that GHDL cannot synthesise": in_vhdl(
        "signal flip : std_logic; signal mean : real := 0.0;",
        "mean <= mean + 1.0 when rising_edge(aclk);\nflip <= '0';\nflip <= s_valid;",
        f"flip is driven at {LINE} and at {LINE}",
    ),
    "two drivers of a bit in VHDL": in_vhdl(
        "signal flip : std_logic_vector(1 downto 0);",
        "flip(0) <= '0';\nflip(1 downto 0) <= s_valid & s_valid;",
        "conflicting drivers: flip",
        [("(b < 0) then", "(b < 0) or flip(0) = '1' then")],
    ),
    "two drivers in VHDL": in_vhdl(
        "signal flip : std_logic;",
        "flip <= '0';\nflip <= s_valid;",
        "conflicting drivers: flip",
        [("(b < 0) then", "(b < 0) or flip = '1' then")],
    ),
}

BROKEN = {
    "assertion": added(f"{CLOCKED} if (aresetn && s_valid) assert (a != 5);", None, LINE),
    "assertion at time 0": added("initial assert (W == 6);", None, LINE),
    "error in an open line": added(
        'initial begin #500; $write("x"); $error("y"); end', None, f"{LINE}.*y"
    ),
    "fatal": added('initial #500 $fatal(1, "gave up");', None, f"{LINE}.*gave up"),
    "sign that synthesis skips": Case(
        ((STORE, f"begin m_data <= least;\n{OFF}{STORE}\n{ON} end"),),
        f"synthesis mismatch.* m_data .{LINE}",
    ),
    "sign in another pragma": Case(
        (
            (
                SIGN,
                "wire [W-1:0] y = /* pragma synthesis_off */ a[W-1] ^ b[W-1] ? -least :\n"
                "/* pragma synthesis_on */ least;",
            ),
        ),
        f"synthesis mismatch.* y .{LINE}",
    ),
    "right on Verilator alone": Case(
        ((SIGN, f"`ifdef VERILATOR\n{SIGN}\n`else\nwire [W-1:0] y = least;\n`endif"),),
        f"synthesis mismatch.* y .{LINE}",
        simulators=("verilator",),
    ),
    "parameter for synthesis": added(
        "`ifdef SYNTHESIS\nlocalparam FLIP = 1;\n`else\nlocalparam FLIP = 0;\n`endif",
        "FLIP ? ~y : y",
        "synthesis mismatch.* FLIP",
    ),
    "mode with no reset": with_mode("reg mode;", "mode"),
    "mode that is right at 1": with_mode("reg mode;", "!mode"),
    "mode of two states": with_mode("bit mode;", "mode"),
    "mode in an enum": with_mode(
        "typedef enum logic {GOOD, BAD} mode_t;\nmode_t mode;", "mode == BAD"
    ),
    "mode of two bits": with_mode("reg [1:0] mode;", "mode[0] != mode[1]"),
    "mode in an array": with_mode("reg mode [0:2];", "mode[1]", "mode[a[0]] <= mode[a[0]];"),
    "mode with a hidden first value": with_mode(f"reg mode;\n{OFF}initial mode = 0;\n{ON}", "mode"),
    "mode in a block with no name": Case(
        ((STORE, f"begin reg mode; mode <= mode; if (mode) m_data <= ~y; else {STORE} end"),),
        "power-up",
    ),
    "counter with blocking writes": with_mode(
        "int mode;", "mode > 3", "mode = mode % 8;", "power-up"
    ),
    "mode in a struct of two states": with_mode(
        "typedef bit pair_t [2];\nstruct {pair_t bits; int n;} mode;",
        "mode.bits[1]",
        expected="power-up",
    )._replace(simulators=("verilator",)),
    "X that an if takes as false": with_mode(
        "reg mode;", "mode", "if (a == 3 && aresetn) mode <= 1'bx; else mode <= 0;", "mismatch"
    ),
    "table that its file fills in part": added(
        READ_TABLE.format('"table.hex"'),
        None,
        "mismatch",
        [(STORE, f"begin if (same[y] != y) m_data <= ~y; else {STORE} end")],
        files={"table.hex": TABLE[:-4]},
    ),
    "latch with a short sensitivity list": Case(
        ((f"{CLOCKED} begin", "always @(aclk) if (aclk) begin"),), f"the sensitivity list at {LINE}"
    ),
    "delay as a register": added(
        f"wire [W-1:0] late;\nassign #7 late = y;\nreg took;\n{CLOCKED} took <= s_ready;\n"
        "always @(negedge aclk) if (took) m_data <= late;",
        None,
        f"the delay at {LINE}",
        [(f"if (s_ready) {STORE}", "")],
    ),
    "unreset output into an array": mode_in_module(
        "modes[0]", "logic modes [0:1];\nassign modes[1] = 0;"
    ),
    "unreset output into a wider net": mode_in_module("modes"),
    "unreset output into a bit": mode_in_module("modes", "bit [0:0] modes;"),
    "false full_case": full_case("// synopsys full_case", "", "full_case"),
    "full_case whose last item suits": by_case("(* full_case *) case (a[1:0])", LUCKY, "full_case"),
    "false priority case": by_case("priority case (a[1:0])", LUCKY, "priority case"),
    "false parallel_case": by_case("case (1'b1) // synopsys parallel_case", OVERLAP, "parallel"),
    "false parallel_case attribute": by_case(
        "(* parallel_case *) case (1'b1)", OVERLAP, f"the parallel_case at {LINE}"
    ),
    "false unique casez": by_case(
        "unique casez (a[1:0])",
        "2'b?1: v = y;\n2'b1?: v = a[0] ? ~y : y;\n2'b00: v = y;",
        "unique",
    ),
    "false full_case attribute": full_case("", "(* full_case *)", f"the full_case at {LINE}"),
    "valid in reset": inner_valid("full || !aresetn", "", "valid in reset"),
    "valid after the first ready": inner_valid(
        "full && seen",
        f"reg seen;\n{CLOCKED} seen <= aresetn && (seen || m_ready);",
        "valid of out waited for ready",
    ),
    "wrong after idling": added(
        f"reg [9:0] idle;\n{CLOCKED} idle <= !aresetn || s_valid || m_valid ? 0 : idle + !(&idle);",
        "y ^ (&idle)",
        r"mismatch.* for [\d,]+ cycles",
    ),
    "last beat after a stall": added(
        f"reg [9:0] held;\n{CLOCKED} held <= aresetn && m_valid && !m_ready ? held + 1 : 0;\n"
        f"reg [3:0] n;\n{CLOCKED} n <= !aresetn ? 0 : n + (m_valid && m_ready);",
        None,
        "changed while stalled",
        [("if (!aresetn) m_valid", "if (&n && &held) m_data <= ~m_data;\nif (!aresetn) m_valid")],
    ),
    "PSL": in_vhdl(
        "",
        "default clock is rising_edge(aclk);\nassert always (full = '1' -> m_ready = '1');",
        f"{LINE}.*psl assertion",
    ),
    "PSL in a comment": in_vhdl(
        "",
        "-- psl default clock is rising_edge(aclk);\n-- psl assert never (full = '1');",
        f"{LINE}.*psl assertion",
    ),
    "sign that VHDL synthesis skips": in_vhdl(
        expected=f"synthesis mismatch.*{LINE}",
        more=[
            (
                "least := -least;",
                "-- pragma translate_off\nleast := -least;\n-- pragma translate_on",
            )
        ],
    ),
    "mode in VHDL": vhdl_mode("signal mode : std_logic;", "mode = '1'"),
    "state in VHDL": vhdl_mode("type state is (good, bad);\nsignal mode : state;", "mode = bad"),
    "record in VHDL": vhdl_mode(
        "type pair is record\n x, y : boolean;\n n : integer range 0 to 3;\nend record;\n"
        "signal mode : pair;",
        "mode.y",
    ),
    "integer type in VHDL": vhdl_mode("type few is range 0 to 3;\nsignal mode : few;", "mode /= 0"),
    "matrix in VHDL": vhdl_mode(
        "type matrix is array (0 to 1, 0 to 1) of std_logic;\nsignal mode : matrix;",
        "mode(1, 0) = '1'",
    ),
    "undriven bit in VHDL": in_vhdl(
        "signal two : std_logic_vector(1 downto 0);",
        "two(0) <= '0';",
        "power-up",
        [("(b < 0) then", "(b < 0) or two(1) = '1' then")],
    ),
    "latch in VHDL": Case(
        (("if rising_edge(aclk)", "if aclk = '1'"),),
        f"the sensitivity list at {LINE}",
        simulators=("ghdl",),
    ),
    "undriven in VHDL": in_vhdl(
        "signal loose : std_logic;",
        expected=f"loose .{LINE}., which nothing drives",
        more=[("(b < 0) then", "(b < 0) or loose = '1' then")],
    ),
    "valid in reset in VHDL": Case(
        (("m_valid <= full;", "m_valid <= full or not aresetn;"),),
        "valid in reset",
        simulators=("ghdl",),
    ),
    "valid after the first ready in VHDL": Case(
        (
            ("signal full :", "signal seen, full :"),
            (
                "m_valid <= full;",
                "m_valid <= full and seen;\n"
                "seen <= aresetn and (seen or m_ready) when rising_edge(aclk);",
            ),
        ),
        "valid of out waited for ready",
        simulators=("ghdl",),
    ),
}
