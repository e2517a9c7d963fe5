// The front panel of a heater, on four wires, with a driver that polls the busy flag.
`timescale 1ns / 1ns

module panel (
    output reg e = 0,
    output reg rs = 0,
    output reg rw = 0,
    inout [7:4] db,
    output reg done = 0
);
    reg [3:0] out = 0, high_half, low_half;
    assign db = rw ? 4'bz : out;

    task strobe(output [3:0] seen);
        begin
            #200 e = 1;
            #500 seen = db;
            e = 0;
            #500;
        end
    endtask

    task nibble(input is_data, input [3:0] value);
        begin
            {rs, rw, out} = {is_data, 1'b0, value};
            strobe(low_half);
        end
    endtask

    task poll;
        begin
            {rs, rw, high_half} = {2'b01, 4'h8};
            while (high_half[3]) begin
                #10_000 strobe(high_half);
                strobe(low_half);
            end
        end
    endtask

    task send(input is_data, input [7:0] value);
        begin
            nibble(is_data, value[7:4]);
            nibble(is_data, value[3:0]);
            poll;
        end
    endtask

    task show(input [8*16:1] text);
        integer place;
        begin
            send(0, 8'h01);
            for (place = 16; place > 0; place = place - 1)
                if (text[8*place-:8]) send(1, text[8*place-:8]);
        end
    endtask

    initial begin
        // The busy flag cannot be read before the bus width is set.
        #50_000_000 nibble(0, 3);
        #5_000_000 nibble(0, 3);
        #200_000 nibble(0, 3);
        #200_000 nibble(0, 2);
        #200_000 send(0, 8'h28);
        send(0, 8'h0c);
        send(0, 8'h06);
        show("Heater v2");
        #300_000_000 show("Warming up");
        #400_000_000 show("Ready");
        #250_000_000 done = 1;
    end
endmodule
