`timescale 1ns / 1ns

module testbench;
    wire lcd_e, lcd_rs, lcd_rw, done;
    wire [7:4] lcd_db;
    wire [3:0] open;

    panel panel (.e(lcd_e), .rs(lcd_rs), .rw(lcd_rw), .db(lcd_db), .done(done));
    hd44780 display (.e(lcd_e), .rs(lcd_rs), .rw(lcd_rw), .db({lcd_db, open}));

    initial begin
        $dumpfile("panel.vcd");
        $dumpvars(0, lcd_e, lcd_rs, lcd_rw, lcd_db);
        @(posedge done) $finish;
    end
endmodule
