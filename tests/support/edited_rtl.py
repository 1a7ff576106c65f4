"""Edits of the min-sum box-plus in the folder duts: some break it, and some leave it sound."""

from typing import NamedTuple

from dut_files import SMALL_EXAMPLE, VHDL, written

OFF, ON = "// synthesis translate_off\n", "// synthesis translate_on\n"
STORE = "m_data <= y;"
SIGN = "wire [W-1:0] y = a[W-1] ^ b[W-1] ? -least : least;"
STREAMS = SMALL_EXAMPLE["streams"]
CLOCKED = "always @(posedge aclk)"


class Case(NamedTuple):
    edits: tuple
    expected: str = ""
    """A pattern for the failure's message."""
    tables: dict = {}  # noqa: RUF012
    files: dict = {}  # noqa: RUF012
    simulators: tuple = ("icarus", "verilator")

    def written(self, folder):
        base = VHDL if self.simulators == ("ghdl",) else SMALL_EXAMPLE
        path = written(folder, base | self.tables, *self.edits)
        for name, text in self.files.items():
            (path.parent / name).parent.mkdir(parents=True, exist_ok=True)
            (path.parent / name).write_text(text)
        return path


def added(code, stored=None, expected="", more=(), **others):
    """Code before the clocked process, and another value for the output's register."""
    edits = [("  assign s_ready", f"{code}\n  assign s_ready"), *more]
    edits += [(STORE, f"m_data <= {stored};")] * bool(stored)
    return Case(tuple(edits), expected, **others)


def inner_valid(driven, code="", expected=""):
    edits = (
        ("output reg m_valid", "output m_valid"),
        (
            "assign s_ready = !m_valid",
            f"reg full;\n{code}\nassign m_valid = {driven};\nassign s_ready = !full",
        ),
        ("m_valid <= s_valid", "full <= s_valid"),
        ("m_valid <= 0", "full <= 0"),
    )
    return Case(edits, expected)


def with_mode(declaration, test, update="mode <= mode;", expected=r"power-up.*Nothing resets mode"):
    store = f"begin if ({test}) m_data <= ~y; else m_data <= y; end"
    return added(f"{declaration}\n{CLOCKED} {update}", None, expected, [(STORE, store)])


def full_case(comment, attribute, expected="", selector="a[1:0]"):
    """The value 3 is not listed, and needs what stands before the case."""
    items = "0: v = y;\n1: v = y;\n`TWO: v = a[0] ? ~y : y;"
    case = f"{attribute} case ({selector}) {comment}\n{items}\nendcase"
    return added(f"`define TWO 2\nreg [3:0] v;\nalways @* begin v = y; {case} end", "v", expected)


def in_vhdl(declared="", concurrent="", expected="", more=(), **others):
    edits = [("signal full : std_logic;", f"signal full : std_logic;\n{declared}"), *more]
    edits.append(("m_valid <= full;", f"m_valid <= full;\n{concurrent}"))
    return Case(tuple(edits), expected, simulators=("ghdl",), **others)


def vhdl_mode(declared, test, expected="power-up"):
    update = "process (aclk) begin if rising_edge(aclk) then mode <= mode; end if; end process;"
    return in_vhdl(declared, update, expected, [("(b < 0) then", f"(b < 0) or {test} then")])


RAM = """`ifdef SYNTHESIS
  wire [W-1:0] word;
  VENDOR_ROM u_rom (.A(least), .Q(word));
  assign same = word;
`else
  assign same = least;
`endif"""
TABLE = "".join(f"{value:x}\n" for value in range(16))
READ_TABLE = "reg [W-1:0] same [0:15];\ninitial $readmemh({}, same);"
PASS_ON = "module pass_on (input [3:0] d, output [3:0] q);\n  assign q = {}d;\nendmodule\n"
THROUGH = "wire [W-1:0] q;\npass_on u_pass (.d(y), .q(q));"
LINE = r"/\S*my designs/my_boxplus\.v(hd)?:\d+"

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
    "false full_case": full_case("// synopsys full_case", "", "full_case"),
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

# These need no simulator to show that the checks leave them alone.
SOUND_AS_WRITTEN = {
    "spare wire": added("wire spare;\nwire [3:0] more = {spare, 3'bz};"),
    "spare bits of a bus": added("wire spare;\nwire [W+1:0] bus = {spare, y, spare};", "bus[W:1]"),
    "spare bits shifted out": added("wire spare;\nwire [W:0] bus = {y, spare};", "bus >> 1"),
    "option that is off": added(
        "localparam ON = 0;\nwire more;", "ON ? y | more : y | more & 1'b0"
    ),
    "port that is tied off": added(
        "wire [W-1:0] q;\ntwo_ports u_two (.d(y), .other(), .use_other(1'b0), .q(q));",
        "q",
        more=[
            (
                "endmodule",
                "endmodule\nmodule two_ports (input [3:0] d, other, input use_other,\n"
                "output reg [3:0] q);\nalways @* if (use_other && d != 0) q = other; else q = d;\n"
                "endmodule",
            )
        ],
    ),
    "shared counter": added(
        "integer i;\nreg [W-1:0] v;\nalways @* for (i = 0; i < 2; i = i + 1) v[i] = y[i];\n"
        "always @* for (i = 2; i < W; i = i + 1) v[i] = y[i];",
        "v",
    ),
    "memory with two ports": added(
        f"reg [W-1:0] ram [0:15];\n{CLOCKED} ram[a] <= 0;\n{CLOCKED} ram[b] <= 0;",
        "s_valid ? y : ram[a]",
    ),
    "table with gaps": added(
        "wire [W-1:0] words [0:3];\nassign words[0] = y;\nassign words[1] = y;", "words[a[0]]"
    ),
    "bits in a generate loop": added(
        "wire [W-1:0] v;\nfor (genvar i = 0; i < W; i++) assign v[i] = y[i];", "v"
    ),
    "opposite enables": added(
        "wire [W-1:0] v;\nassign v = a[0] ? y : 'z;\nassign v = !a[0] ? y : 'z;", "v"
    ),
    "wired or": added("wor [W-1:0] v;\nassign v = y & 3;\nassign v = y & 12;", "v"),
    "wildcards": added(
        "reg z;\nalways @* casez (a) 4'b1???: z = 0; default: z = 0; endcase", "y | z"
    ),
    "task": added(
        "reg [W-1:0] v, w;\ntask copy(input [3:0] d, output [3:0] q); begin q = d; w = d; end "
        "endtask\n"
        "always @* copy(y, v);",
        "v & w",
    ),
    "struct": added(
        "struct packed {logic [1:0] spare; logic [3:0] data;} s;\nassign s.data = y;", "s.data"
    ),
    "interface": added(
        "link u_link ();\nsender u_sender (.d(y), .bus(u_link));",
        "u_link.data",
        more=[
            (
                "endmodule",
                "endmodule\ninterface link;\nlogic [3:0] data, spare;\n"
                "modport out (output data, spare);\nendinterface\n"
                "module sender (input [3:0] d, link.out bus);\nassign bus.data = d;\nendmodule",
            )
        ],
    ),
    "locals of one name": added(
        f"reg p, q;\n{CLOCKED} begin reg old; old <= s_valid; p <= old; end\n"
        f"{CLOCKED} begin reg old; old <= m_ready; q <= old; end"
    ),
    "function with a counter outside it": added(
        "integer k;\nfunction [3:0] copy(input [3:0] d); for (k = 0; k < 4; k++) copy[k] = d[k];\n"
        "endfunction\nwire [3:0] once = copy(y);\nwire [3:0] twice = copy(once);",
        "twice",
    ),
    "long pipeline": added(
        "logic [3:0] stage [301];\nassign stage[0] = y;\n"
        f"{CLOCKED} for (int i = 1; i <= 300; i++) stage[i] <= stage[i-1];",
        "stage[0]",
    ),
    "function of a part of a struct": added(
        "typedef struct packed {logic spare; logic [3:0] data;} beat_t;\nbeat_t s;\n"
        "assign s.data = y;\n"
        "function automatic [3:0] data_of(beat_t x); return x.data; endfunction",
        "data_of(s)",
    ),
    "constant casez and gate": added(
        "wire spare, none;\nand (none, 1'b0, spare);\nreg [3:0] v;\n"
        "always @* casez (2'b10) 2'b1?: v = y | none; default: v = spare; endcase",
        "v",
    ),
    "prose on a pragma": added("// translate_off regions are against our rules"),
    "gates": added("wire [W-1:0] v;\nbuf u_buffers [W-1:0] (v, y);", "v"),
    "fatal in a branch that is off": added('if (W == 5) begin : g\n  $fatal(1, "no");\nend'),
}

SOUND = {
    "as it is": Case(()),
    "table from a file": added(
        READ_TABLE.format('"table.hex"'), "same[y]", files={"table.hex": TABLE}
    ),
    "table from the folder above": added(
        'localparam ROMS = "../roms";\n' + READ_TABLE.format('{ROMS, "/table.hex"}'),
        "same[y]",
        files={"../roms/table.hex": TABLE},
    ),
    "table with a computed name": added(
        "integer n = 3;\n" + READ_TABLE.format('$sformatf("rom%0d.hex", n)'),
        "same[y]",
        files={"rom3.hex": TABLE},
    ),
    "checks that synthesis skips": added(
        f"{OFF}integer beats = 0;\n{CLOCKED} if (aresetn && s_valid) begin\n"
        'beats <= beats + 1; assert (least < 8); end\ninitial $display("no errors");\n'
        f'initial m_data = 0;\n{CLOCKED} if (beats == 9) $write("open line");\n{ON}'
    ),
    "two views that agree": added(
        "`ifdef SYNTHESIS\nwire [W-1:0] v = ~(~y);\n`else\nwire [W-1:0] v = y;\n`endif", "v"
    ),
    "trusted cell": added(
        f"wire [W-1:0] same;\n{RAM}", "y ^ least ^ same", tables={"trusted": ["VENDOR_ROM"]}
    ),
    "assertion on a state that is reset": added(
        f"reg [1:0] state;\n{CLOCKED} state <= aresetn ? state : 0;\n"
        f"{CLOCKED} if (state == 3) assert (0);"
    ),
    "one-hot unique case": added(
        f"reg [1:0] state;\n{CLOCKED} state <= aresetn ? {{state[0], state[1]}} : 1;\n"
        "reg [3:0] v;\n"
        "always @* begin v = 0; unique case (1'b1) state[0]: v = y; state[1]: v = y; endcase end",
        "v",
        simulators=("verilator",),
    ),
    "asynchronous reset with a gated clock": added(
        "reg off;\nwire gated = aclk & aresetn;\n"
        "always @(posedge gated or negedge aresetn) if (!aresetn) off <= 0; else off <= off;",
        "y ^ off",
    ),
    "small delays": Case(
        (
            (STORE, "m_data <= #2 y;"),
            ("m_valid <= s_valid", "m_valid <= #1 s_valid"),
            ("m_valid <= 0", "m_valid <= #1 0"),
        )
    ),
    "true full_case": full_case("/* synthesis full_case */", "", selector="{a[1] & !a[0], a[0]}"),
    "names that SystemVerilog reserves": added(
        "wire [W-1:0] byte = y; // byte\nwire [W-1:0] q;\nold u_old (.bit(byte), .logic(q));",
        "q",
        more=[
            ("input m_ready", "input int"),
            ("|| m_ready", "|| int"),
            (
                "endmodule",
                "endmodule\nmodule old (input [3:0] bit, output [3:0] logic);\n"
                "assign logic = bit;\nendmodule",
            ),
        ],
        tables={"streams": STREAMS | {"out": STREAMS["out"] | {"ready": "int"}}},
    ),
    "first value": with_mode("reg mode = 0;", "mode"),
    "expression as a define": added("", "y + `FOO - 8", tables={"defines": {"FOO": "W*2"}}),
    "libraries": added(
        f"{THROUGH}\nwire [W-1:0] r;\nfrom_file u_file (.d(q), .q(r));",
        "r",
        tables={"sources": ["my_boxplus.v", "all.f"]},
        files={
            "all.f": "-timescale=1ns/1ps\n-v cells.v\n-y lib +libext+.v\n",
            "cells.v": "module my_boxplus; endmodule\n"
            + PASS_ON.format("").replace("pass_on", "from_file"),
            "lib/pass_on.v": PASS_ON.format(""),
            "lib/from_file.v": PASS_ON.format("~").replace("pass_on", "from_file"),
            "lib/unneeded.v": "not Verilog",
        },
    ),
    "PSL that holds": in_vhdl(
        "",
        "-- PSL assertions follow.\ndefault clock is rising_edge(aclk);\n"
        "assert always (aresetn = '1' and full = '1' -> m_valid = '1');",
    ),
    "bus and a probe with no source in VHDL": in_vhdl(
        "signal wired : std_logic;\ncomponent probe port (d : in std_logic); end component;",
        "wired <= '0' when s_valid = '1' else 'Z';\nwired <= '0' when s_valid = '0' else 'Z';\n"
        "u_probe : probe port map (wired);",
    ),
    "generics and a library": Case(
        (
            (
                "(W : positive := 6)",
                "(W, V : positive := 6;\nFLIP : std_logic := '1'; GAIN : real;\n"
                'WAIT_FOR : time; MASK : std_logic_vector(3 downto 0); NAME : string := "Ab")',
            ),
            ("use ieee.numeric_std.all;", "use ieee.numeric_std.all;\nlibrary util;"),
            (
                "m_valid <= full;",
                "m_valid <= full xor FLIP xor util.levels.LOW;\nassert GAIN = 0.5 and V = 6 and "
                'WAIT_FOR = 10 ns and MASK = x"a" and NAME = "Ab";',
            ),
        ),
        tables={
            "parameters": {"W": 4, "FLIP": "'0'", "GAIN": 0.5, "WAIT_FOR": "10 ns", "MASK": "4'ha"},
            "libraries": {"util": ["levels.vhd"]},
        },
        files={
            "levels.vhd": "library ieee; use ieee.std_logic_1164.all;\n"
            "package levels is constant LOW : std_logic := '0'; end package;"
        },
        simulators=("ghdl",),
    ),
    "file and hidden checks in VHDL": in_vhdl(
        "impure function first return integer is\n"
        'file given : std.textio.text open read_mode is "n.txt";\n'
        "variable row : std.textio.line; variable n : integer;\n"
        "begin std.textio.readline(given, row); std.textio.read(row, n); return n; end function;\n"
        "constant N : integer := first;",
        "-- synthesis translate_off\nassert N = 7;\n-- synthesis translate_on",
        files={"n.txt": "7\n"},
    ),
}
