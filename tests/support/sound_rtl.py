"""Edits of the example design that look suspect, and must still pass."""

from edited_rtl import (
    CLOCKED,
    OFF,
    ON,
    PASS_ON,
    RAM,
    READ_TABLE,
    STORE,
    STREAMS,
    TABLE,
    THROUGH,
    Case,
    added,
    by_case,
    full_case,
    in_vhdl,
    with_mode,
)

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
    "true parallel_case": by_case(
        "case (1'b1) // synopsys parallel_case full_case",
        "`LOW: v = y;\n!a[0] && a[1]: begin : b reg [3:0] w; w = y; v = w; end\n!a[1:0]: v = y;",
        before="v = ~y;",
    ),
    "parallel_case with a default": by_case(
        "(* parallel_case *) case (1'b1)",
        "`LOW: v = y;\ndefault: v = a[1:0] ? ~y : y;\na[1]: v = y;",
        before="v = ~y;",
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
