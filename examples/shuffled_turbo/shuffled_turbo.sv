// The decoder, with its registers on AXI4-Lite and its streams on a clock of their own.
//
//   0x00 control      bit 0 starts a frame, and bits 7:4 are the iterations
//   0x04 status       bit 0 is set when the frame's last value has left, and cleared by a start
//   0x08 size         K
//   0x0c interleaver  f1 in the low half, and f2 in the high half
module shuffled_turbo #(
    parameter int K_MAX = 512
) (
    input  logic        aclk,
    input  logic        aresetn,
    input  logic [ 3:0] s_axi_awaddr,
    input  logic        s_axi_awvalid,
    output logic        s_axi_awready,
    input  logic [31:0] s_axi_wdata,
    input  logic        s_axi_wvalid,
    output logic        s_axi_wready,
    output logic [ 1:0] s_axi_bresp,
    output logic        s_axi_bvalid,
    input  logic        s_axi_bready,
    input  logic [ 3:0] s_axi_araddr,
    input  logic        s_axi_arvalid,
    output logic        s_axi_arready,
    output logic [31:0] s_axi_rdata,
    output logic [ 1:0] s_axi_rresp,
    output logic        s_axi_rvalid,
    input  logic        s_axi_rready,

    input  logic        core_clk,
    input  logic        core_rst_n,
    input  logic        s_axis_tvalid,
    output logic        s_axis_tready,
    input  logic [17:0] s_axis_tdata,
    output logic        m_axis_tvalid,
    input  logic        m_axis_tready,
    output logic [ 9:0] m_axis_tdata,
    output logic        m_axis_tlast
);
  localparam int A = $clog2(K_MAX);
  localparam logic [1:0] OKAY = 2'd0, SLVERR = 2'd2;

  logic [A:0] k_q;
  logic [A-1:0] f1_q, f2_q;
  logic [3:0] iterations_q;
  logic writes, start_q, done_q, core_start, core_finished, finished;

  assign writes = s_axi_awvalid && s_axi_wvalid && !s_axi_bvalid;
  assign {s_axi_awready, s_axi_wready} = {2{writes}};
  assign s_axi_arready = !s_axi_rvalid;

  always_ff @(posedge aclk) begin
    start_q <= writes && s_axi_awaddr == 4'h0 && s_axi_wdata[0];
    if (writes) begin
      s_axi_bresp <= OKAY;
      case (s_axi_awaddr)
        4'h0: iterations_q <= s_axi_wdata[7:4];
        4'h8: k_q <= s_axi_wdata[A:0];
        4'hc: {f2_q, f1_q} <= {s_axi_wdata[16+:A], s_axi_wdata[0+:A]};
        default: s_axi_bresp <= SLVERR;
      endcase
    end
    if (s_axi_arready) begin
      s_axi_rdata <= {31'b0, done_q};
      s_axi_rresp <= s_axi_araddr == 4'h4 ? OKAY : SLVERR;
    end
    s_axi_bvalid <= writes || (s_axi_bvalid && !s_axi_bready);
    s_axi_rvalid <= s_axi_rvalid ? !s_axi_rready : s_axi_arvalid;
    done_q <= finished || (done_q && !start_q);
    if (!aresetn) {start_q, done_q, s_axi_bvalid, s_axi_rvalid} <= '0;
  end

  // The settings need no synchroniser: they are written before the start, which takes longer to cross.
  pulse_crossing u_start (aclk, aresetn, start_q, core_clk, core_rst_n, core_start);
  pulse_crossing u_finished (core_clk, core_rst_n, core_finished, aclk, aresetn, finished);

  shuffled_core #(
      .K_MAX(K_MAX)
  ) u_core (
      .clk_i(core_clk),
      .rst_ni(core_rst_n),
      .start_i(core_start),
      .k_i(k_q),
      .f1_i(f1_q),
      .f2_i(f2_q),
      .iterations_i(iterations_q),
      .finished_o(core_finished),
      .in_valid_i(s_axis_tvalid),
      .in_ready_o(s_axis_tready),
      .in_data_i(s_axis_tdata),
      .out_valid_o(m_axis_tvalid),
      .out_ready_i(m_axis_tready),
      .out_llr_o(m_axis_tdata),
      .out_last_o(m_axis_tlast)
  );
endmodule
