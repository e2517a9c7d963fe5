// A driver that writes "Hello, FPGA" on an 8-bit bus, and a testbench that dumps the whole design.
`timescale 1ns / 1ps

module lcd_driver (input clk, output reg lcd_rs = 0, output reg lcd_e = 0, output reg [7:0] lcd_data = 0, output done);
    localparam COMMANDS = 7, BYTES = 18;
    localparam [8 * BYTES - 1:0] SCRIPT = {56'h30_30_30_38_0c_01_06, "Hello, FPGA"};

    reg [4:0] index = 0;
    reg [12:0] tick = 0;  // Microseconds into this byte.
    assign done = index == BYTES;

    always @(posedge clk) if (!done) begin
        tick <= tick + 1;
        if (tick == 0) {lcd_rs, lcd_data} <= {index >= COMMANDS, SCRIPT[8 * (BYTES - 1 - index) +: 8]};
        lcd_e <= tick == 1;
        if (tick == (index < COMMANDS ? 5000 : 70)) {tick, index} <= {13'd0, index + 5'd1};
    end
endmodule

module bench;
    reg clk = 0;
    wire done;
    lcd_driver driver (.clk(clk), .lcd_rs(), .lcd_e(), .lcd_data(), .done(done));

    initial begin
        $dumpfile("hello.vcd");
        $dumpvars;
        #50_000_000 while (done !== 1) #500 clk = !clk;
        $finish;
    end
endmodule
