// The fresh u of a row's spin, and of its partner, before the lanes have finished the last row.
//
// It catches the spin's u as the lanes write it two rows earlier, and its coupling in the row just
// before, ahead of the lanes. A lane of its own then applies that row to this one spin. So a weight
// waits four clocks for the one before it, and the field never has to drain.
// Waiting for the lanes would more than double a row's time.
module mfzcim_scout #(
    parameter COUPLINGS = 16,
    parameter SPIN_BITS = 5, GROUP_BITS = 1,
    parameter J_BITS = 2, WEIGHT_BITS = 3, U_BITS = 4,
    parameter U_CLOCKS = 6
) (
    input clk,
    input rst,
    input launch, odd_turn, is_row, next_is_row, later_is_row,
    input [SPIN_BITS-1:0] next_spin, later_spin,
    input emit,
    input [GROUP_BITS-1:0] group,
    input [COUPLINGS*J_BITS-1:0] J,  // two clocks after `emit`
    input [COUPLINGS*U_BITS-1:0] written,  // U_CLOCKS after `emit`
    output reg scouted,  // the next row may be launched in the next clock

    input [WEIGHT_BITS-1:0] weight,  // at `launch`, still the last row's
    output [2*U_BITS-1:0] fresh  // two clocks after `launch`, with the spin's own in the low half
);
  wire at_next = emit && is_row && next_is_row && group == next_spin[SPIN_BITS-1-:GROUP_BITS];
  wire at_later = emit && later_is_row && group == later_spin[SPIN_BITS-1-:GROUP_BITS];
  wire J_here, u_here, u_turn;
  wire [SPIN_BITS-1:0] J_spin, u_spin;
  mfzcim_delay #(.WIDTH(1 + SPIN_BITS), .CLOCKS(2)) to_J (
      .clk(clk), .rst(rst), .early({at_next, next_spin}), .late({J_here, J_spin}));
  mfzcim_delay #(.WIDTH(2 + SPIN_BITS), .CLOCKS(U_CLOCKS)) to_u (
      .clk(clk), .rst(rst), .early({at_later, odd_turn, later_spin}),
      .late({u_here, u_turn, u_spin}));

  wire [2*J_BITS-1:0] J_pair;
  wire [2*U_BITS-1:0] u_pair;
  mfzcim_pick #(.WIDTH(2 * J_BITS), .COUNT(COUPLINGS / 2), .INDEX_BITS(SPIN_BITS - 1)) pick_J (
      .clk(clk), .enable(1'b1), .items(J), .index(J_spin[SPIN_BITS-1:1]), .item(J_pair));
  mfzcim_pick #(.WIDTH(2 * U_BITS), .COUNT(COUPLINGS / 2), .INDEX_BITS(SPIN_BITS - 1)) pick_u (
      .clk(clk), .enable(1'b1), .items(written), .index(u_spin[SPIN_BITS-1:1]), .item(u_pair));

  // Two values of u are on their way at once, so odd and even turns each have a register.
  reg u_picked, picked_turn, J_is_odd, u_is_odd;
  reg [2*J_BITS-1:0] couplings;
  reg [2*U_BITS-1:0] even_u, odd_u;
  wire [2*U_BITS-1:0] caught = {u_pair[U_BITS+:U_BITS], u_pair[u_is_odd*U_BITS+:U_BITS]};
  wire [2*U_BITS-1:0] stale = odd_turn ? odd_u : even_u;
  always @(posedge clk) begin
    {scouted, J_is_odd} <= {J_here && !rst, J_spin[0]};
    {u_picked, picked_turn, u_is_odd} <= {u_here, u_turn, u_spin[0]};
    if (scouted) couplings <= {J_pair[J_BITS+:J_BITS], J_pair[J_is_odd*J_BITS+:J_BITS]};
    if (launch && !is_row) couplings <= 0;
    if (u_picked && picked_turn) odd_u <= caught;
    if (u_picked && !picked_turn) even_u <= caught;
  end

  genvar i;
  generate
    for (i = 0; i < 2; i = i + 1) begin : lanes
      /* verilator lint_off PINCONNECTEMPTY */  // The weigher counts the clocks from `launch`.
      mfzcim_field_mac mac (
          .clk(clk), .rst(1'b0), .in_valid(1'b0), .u(stale[i*U_BITS+:U_BITS]),
          .J(couplings[i*J_BITS+:J_BITS]), .weight(weight),
          .out_valid(), .u_next(fresh[i*U_BITS+:U_BITS]));
      /* verilator lint_on PINCONNECTEMPTY */
    end
  endgenerate
endmodule
