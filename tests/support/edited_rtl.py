"""Ways to edit the min-sum box-plus in the folder duts."""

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


def mode_in_module(connection, declared="wire [1:0] modes;"):
    """A register with no reset is the output of a module, two levels down."""
    modules = """module holder (input clk, input d, output reg q);
  always @(posedge clk) if (d) q <= 0;
endmodule
module outer (input clk, input d, output q);
  holder u_holder (clk, d, q);
endmodule
module my_boxplus"""
    code = f"{declared}\nouter u_outer (aclk, s_valid, {connection});"
    more = [("module my_boxplus", modules)]
    return added(code, "modes[0] === 1 ? ~y : y", "power-up", more, simulators=("verilator",))


def full_case(comment, attribute, expected="", selector="a[1:0]"):
    """The value 3 is not listed, and needs what stands before the case."""
    items = "0: v = y;\n1: v = y;\n`TWO: v = a[0] ? ~y : y;"
    case = f"{attribute} case ({selector}) {comment}\n{items}\nendcase"
    return added(f"`define TWO 2\nreg [3:0] v;\nalways @* begin v = y; {case} end", "v", expected)


def by_case(head, items, expected="", before="v = y;", **others):
    """The output comes from a case in a function. The bits of `a` select."""
    body = f"begin {before} {head}\n{items}\nendcase end"
    code = f"function [3:0] v(input [3:0] a, input [3:0] y); {body} endfunction"
    return added(f"`define LOW a[0]\n{code}", "v(a, y)", expected, **others)


OVERLAP = "`LOW: v = y;\na[1]: v = a[0] ? ~y : y;\ndefault: v = y;"
LUCKY = "0, 1: v = y;\n2: v = y;"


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
