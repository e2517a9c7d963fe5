// An HD44780 for testbenches. It answers reads, and is busy for the datasheet's times, so that a
// driver which polls can be simulated. As the chip does, it loses what is written while it is busy,
// which includes the first 10 ms. A read that the chip would answer with a stale byte gives x.
// On a 4-bit bus, leave db[3:0] open. Dump the pins, and lcdscope shows the display.
`timescale 1ns / 1ns

module hd44780 #(
    parameter OSCILLATOR_KHZ = 270  // 190 is the slowest unit
) (
    input e,
    input rs,
    input rw,
    inout [7:0] db
);
    localparam integer SHORT_NS = 37_000 * 270 / OSCILLATOR_KHZ;
    localparam integer LONG_NS = 1_520_000 * 270 / OSCILLATOR_KHZ;
    localparam integer READ_DELAY_NS = 100, READ_HOLD_NS = 10;
    localparam integer ADDRESS_LAG_NS = 4_000 * 270 / OSCILLATOR_KHZ;

    reg [7:0] ddram[0:127];
    reg [7:0] cgram[0:63];
    reg [6:0] address = 0, old_address = 0;
    reg in_cgram = 0, increment = 1, eight_bit = 1, two_lines = 0;
    reg second_half = 0, was_high = 0, driving = 0, stale = 0;
    reg [3:0] first_half;
    reg [7:0] answer, pins;
    time ready_at = 10_000_000, address_at = 0;
    integer place;

    assign db = !driving ? 8'bz : eight_bit ? pins : {pins[7:4], 4'bz};

    initial blank;

    task blank;
        for (place = 0; place < 128; place = place + 1) ddram[place] = " ";
    endtask

    task step(input forward);
        if (in_cgram) address = (forward ? address + 1 : address - 1) & 7'h3f;
        else if (forward && address == (two_lines ? 7'h67 : 7'h4f)) address = 0;
        else if (!forward && address == 0) address = two_lines ? 7'h67 : 7'h4f;
        else if (two_lines && address == (forward ? 7'h27 : 7'h40)) address = forward ? 7'h40 : 7'h27;
        else address = forward ? address + 1 : address - 1;
    endtask

    task execute(input [7:0] value);
        begin
            ready_at = $time + SHORT_NS;
            // After data, the status shows the old address until shortly after the busy flag clears.
            old_address = address;
            address_at = rs ? ready_at + ADDRESS_LAG_NS : 0;
            stale = rs && !rw;
            if (rs) begin
                if (!rw && in_cgram) cgram[address] = value;
                if (!rw && !in_cgram) ddram[address] = value;
                step(increment);
            end else
                casez (value)
                    8'b1???_????: begin
                        {in_cgram, address} = {1'b0, value[6:0]};
                        if (two_lines && address >= 7'h28 && address < 7'h40) address = address + 7'h18;
                    end
                    8'b01??_????: {in_cgram, address} = {2'b10, value[5:0]};
                    8'b001?_????: {eight_bit, two_lines} = {value[4], value[3] === 1'b1};
                    8'b0001_0???: step(value[2]);
                    8'b0000_01??: increment = value[1];
                    8'b0000_001?, 8'b0000_0001: begin
                        if (value == 1) blank;
                        increment = increment || value == 1;
                        {in_cgram, address} = 0;
                        ready_at = $time + LONG_NS;
                    end
                    default: ;  // Switching and shifting the display change nothing that can be read.
                endcase
        end
    endtask

    always @(posedge e) begin
        was_high = e === 1'b1;
        if (rw === 1'b1) begin
            if (!second_half) begin
                if (!rs) answer = {$time < ready_at, $time < address_at ? old_address : address};
                else answer = stale ? 8'bx : in_cgram ? cgram[address] : ddram[address];
            end
            pins <= #READ_DELAY_NS second_half ? answer << 4 : answer;
            driving <= #READ_DELAY_NS 1;
        end
    end

    always @(negedge e)
        if (was_high) begin
            was_high = 0;
            driving <= #READ_HOLD_NS 0;
            if (rw && !rs) second_half = !eight_bit && !second_half;
            else if ($time >= ready_at) begin
                if (eight_bit || second_half) begin
                    second_half = 0;
                    execute(eight_bit ? db : {first_half, db[7:4]});
                end else {second_half, first_half} = {1'b1, db[7:4]};
            end
        end
endmodule
