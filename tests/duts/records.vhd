-- The tests' block `amplifier` behind records, with its registers on APB and two clocks.
library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

package records_pkg is
  constant WORD : natural := 2 * 8;
  subtype word_t is std_logic_vector(WORD - 1 downto 0);
  type mode_t is (halted, working, testing);
  type switches_t is array (natural range <>) of boolean;
  type request_t is record
    psel, penable, pwrite : std_logic;
    paddr : unsigned(3 downto 0);
    pwdata : word_t;
  end record;
  type answer_t is record
    prdata : word_t;
  end record answer_t;
  type sample_t is record
    valid : boolean;
    x : integer range -8 to 7;
    mode : mode_t;
  end record;
  type result_t is record
    valid : std_logic;
    y : signed;
  end record;
end package;

library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;
use work.records_pkg.all;

entity with_records is
  generic (BITS : positive := 4; FAULT : natural := 0);
  port (
    pclk, core_clk, rst : in std_logic;
    apb_i : in request_t;
    apb_o : out answer_t;
    switches : in switches_t(1 to 2);
    s_in : in sample_t;
    m_out : out result_t(y(BITS - 1 downto 0)));
end entity;

architecture rtl of with_records is
  signal k, count : unsigned(7 downto 0);
  signal gain : unsigned(3 downto 0);
  signal total : signed(15 downto 0);
  signal ended, bus_clock : std_logic;
begin
  -- This clock comes a delta cycle after the port.
  bus_clock <= pclk;
  apb_o.prdata <= std_logic_vector(total) when apb_i.paddr = 6 else (0 => ended, others => '0');

  process (bus_clock) begin
    if rising_edge(bus_clock) then
      if apb_i.psel and apb_i.penable and apb_i.pwrite then
        k <= unsigned(apb_i.pwdata(7 downto 0));
        gain <= unsigned(apb_i.pwdata(11 downto 8));
      end if;
    end if;
  end process;

  process (core_clk) begin
    if falling_edge(core_clk) then
      m_out.valid <= '0';
      if s_in.valid and s_in.mode = working and switches(2) and not switches(1) then
        m_out.valid <= '1' when count < k else '0';
        m_out.y <= to_signed(s_in.x * to_integer(gain) + FAULT, BITS);
        total <= total + s_in.x;
        count <= count + 1;
        ended <= '1' when count = k + 1 else '0';
      end if;
      if rst then
        m_out.valid <= '0';
        ended <= '0';
        count <= (others => '0');
        total <= (others => '0');
      end if;
    end if;
  end process;
end architecture;
