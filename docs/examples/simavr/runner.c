/* Runs AVR firmware in simavr with an HD44780 on its pins, and writes a VCD that includes the supply.
 * The display answers status and data reads, and is busy for the datasheet's times.
 *
 *   cc -o runner runner.c $(pkg-config --cflags --libs simavr)
 *   ./runner FIRMWARE.elf OUT.vcd atmega328p 16000000 2000 RS=B0 RW=B1 E=B2 DB4=D4 DB5=D5 DB6=D6 DB7=D7
 *
 * The numbers are the clock in hertz, and the longest run in milliseconds. Leave out RW if it is
 * tied low, and add DB0 to DB3 for an 8-bit bus. */
#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <avr_ioport.h>
#include <sim_avr.h>
#include <sim_elf.h>

enum { DB7 = 7, RS, RW, E, LINES };
static const char *const NAMES[LINES] = {"DB0", "DB1", "DB2", "DB3", "DB4", "DB5", "DB6", "DB7", "RS", "RW", "E"};
enum { SHORT_NS = 37000, LONG_NS = 1520000, POWER_ON_NS = 10000000, OUTPUT_DELAY_NS = 30 };

static struct {
    char port; /* 0 for a line that is not connected. */
    int bit;
    char level; /* As the VCD has it. */
} pins[LINES];

/* Only what a read can show. lcdscope replays the rest from the trace. */
static struct {
    uint8_t ram[2][128], address, first_half, answer;
    bool in_cgram, decrements, four_bit, two_lines, second_half, is_driving;
    uint64_t ready_at;
} lcd = {.ready_at = POWER_ON_NS};

static avr_t *avr;
static FILE *vcd;
static bool has_a_port_changed;

static void step(bool forward) {
    uint8_t last = lcd.in_cgram ? 0x3f : lcd.two_lines ? 0x67 : 0x4f, at = lcd.address;
    if (at == (forward ? last : 0)) lcd.address = forward ? 0 : last;
    else if (!lcd.in_cgram && lcd.two_lines && at == (forward ? 0x27 : 0x40)) lcd.address = forward ? 0x40 : 0x27;
    else lcd.address = (at + (forward ? 1 : -1)) & 0x7f;
}

static void execute(uint64_t now, bool rs, bool rw, uint8_t byte) {
    lcd.ready_at = now + (!rs && byte < 4 ? LONG_NS : SHORT_NS);
    if (rs) {
        if (!rw) lcd.ram[lcd.in_cgram][lcd.address] = byte;
        step(!lcd.decrements);
    } else if (byte >= 0x40) {
        lcd.in_cgram = byte < 0x80;
        lcd.address = byte & (lcd.in_cgram ? 0x3f : 0x7f);
        if (!lcd.in_cgram && lcd.two_lines && lcd.address >= 0x28 && lcd.address < 0x40) lcd.address += 0x18;
    } else if (byte >= 0x20) {
        lcd.four_bit = !(byte & 0x10);
        lcd.two_lines = byte & 0x08;
    } else if ((byte & 0xf8) == 0x10) {
        step(byte & 0x04);
    } else if ((byte & 0xfc) == 0x04) {
        lcd.decrements = !(byte & 0x02);
    } else if (byte != 0 && byte < 4) {
        if (byte == 1) memset(lcd.ram[0], ' ', sizeof lcd.ram[0]), lcd.decrements = false;
        lcd.in_cgram = false;
        lcd.address = 0;
    }
}

static bool is_high(int line) { return pins[line].level == '1'; }

static void enable_rises(uint64_t now) {
    lcd.is_driving = is_high(RW);
    if (lcd.second_half) lcd.answer <<= 4;
    else lcd.answer = is_high(RS) ? lcd.ram[lcd.in_cgram][lcd.address] : (now < lcd.ready_at) << 7 | lcd.address;
}

/* As the chip does, it loses what is written while it is busy. */
static void enable_falls(uint64_t now, const bool was_high[LINES]) {
    uint8_t data = 0;
    for (int line = 0; line <= DB7; line++) data |= was_high[line] << line;
    bool is_a_poll = was_high[RW] && !was_high[RS];
    lcd.is_driving = false;
    if (!is_a_poll && now < lcd.ready_at) return;
    if (lcd.four_bit && (lcd.second_half = !lcd.second_half)) lcd.first_half = data & 0xf0;
    else if (!is_a_poll) execute(now, was_high[RS], was_high[RW], lcd.four_bit ? lcd.first_half | data >> 4 : data);
}

/* Records the level of each line, and hands the display's own to the microcontroller's inputs. */
static void record(uint64_t now) {
    for (int line = 0; line < LINES; line++) {
        avr_ioport_state_t port;
        if (!pins[line].port) continue;
        avr_ioctl(avr, AVR_IOCTL_IOPORT_GETSTATE(pins[line].port), &port);
        bool is_output = port.ddr >> pins[line].bit & 1;
        /* The chip pulls up every input but E. */
        bool level = is_output ? port.port >> pins[line].bit & 1 : line != E;
        if (!is_output && line <= DB7) {
            if (lcd.is_driving) level = lcd.answer >> line & 1;
            avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ(pins[line].port), pins[line].bit), level);
        }
        if (pins[line].level != '0' + level) fprintf(vcd, "#%" PRIu64 " %c%c\n", now, pins[line].level = '0' + level, 'a' + line);
    }
}

static void follow_the_pins(uint64_t now) {
    bool was_high[LINES];
    for (int line = 0; line < LINES; line++) was_high[line] = is_high(line);
    record(now);
    if (is_high(E) == was_high[E]) return;
    if (is_high(E)) enable_rises(now);
    else enable_falls(now, was_high);
    record(now + OUTPUT_DELAY_NS);
}

static void note_a_change(avr_irq_t *irq, uint32_t value, void *unused) { has_a_port_changed = true; }

/* Time passes in the simulation, and need not pass here. */
static void never_sleep(avr_t *unused, avr_cycle_count_t cycles) {}

static void fail(const char *subject, const char *cause) {
    fprintf(stderr, "runner: %s: %s\n", subject, cause);
    exit(2);
}

static void connect(const char *argument) {
    char name[4], port, rest;
    int bit, line = 0;
    if (sscanf(argument, "%3[^=]=%c%d%c", name, &port, &bit, &rest) != 3 || bit < 0 || bit > 7) fail(argument, "write a pin like RS=B0");
    while (line < LINES && strcmp(name, NAMES[line])) line++;
    if (line == LINES) fail(argument, "the lines are RS, RW, E and DB0 to DB7");
    avr_irq_t *irqs = avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ(port), 0);
    if (!irqs) fail(argument, "this microcontroller has no such port");
    avr_irq_register_notify(irqs + IOPORT_IRQ_REG_PORT, note_a_change, NULL);
    avr_irq_register_notify(irqs + IOPORT_IRQ_DIRECTION_ALL, note_a_change, NULL);
    pins[line].port = port;
    pins[line].bit = bit;
}

int main(int count, char **arguments) {
    elf_firmware_t firmware = {0};
    if (count < 7) fail("usage", "runner FIRMWARE.elf OUT.vcd MCU HERTZ MILLISECONDS LINE=PIN...");
    if (elf_read_firmware(arguments[1], &firmware) || !firmware.flashsize) fail(arguments[1], "this is no AVR firmware");
    if (!(avr = avr_make_mcu_by_name(arguments[3]))) fail(arguments[3], "simavr has no such microcontroller");
    uint64_t hertz = strtoul(arguments[4], NULL, 10), end = strtoull(arguments[5], NULL, 10) * 1000000, now = 0;
    if (hertz < 1000 || hertz > 32000000 || !end) fail("the clock and the run", "give 1000 to 32000000 Hz, and at least 1 ms");
    avr_init(avr);
    avr_load_firmware(avr, &firmware);
    avr->frequency = hertz;
    avr->sleep = never_sleep;
    for (int index = 6; index < count; index++) connect(arguments[index]);
    for (int line = 4; line < LINES; line++)
        if (!pins[line].port && line != RW) fail(NAMES[line], "this line needs a pin");
    const char *extension = strrchr(arguments[2], '.');
    if (!extension || strcmp(extension, ".vcd") || !(vcd = fopen(arguments[2], "w"))) fail(arguments[2], "give a .vcd file that can be written");

    fputs("$version simavr, a simulator $end\n$timescale 1 ns $end\n$scope module lcd $end\n$var wire 1 v VDD $end\n", vcd);
    for (int line = 0; line < LINES; line++)
        if (pins[line].port) fprintf(vcd, "$var wire 1 %c %s $end\n", 'a' + line, NAMES[line]);
    fputs("$upscope $end\n$enddefinitions $end\n#0 0v\n", vcd);
    record(0);
    fputs("#1 1v\n", vcd);
    memset(lcd.ram[0], ' ', sizeof lcd.ram[0]);

    /* The run also ends when the firmware sleeps with interrupts off. */
    int state = cpu_Running;
    while (now < end && state != cpu_Done && state != cpu_Crashed) {
        state = avr_run(avr);
        now = avr->cycle / hertz * 1000000000 + avr->cycle % hertz * 1000000000 / hertz;
        if (has_a_port_changed) follow_the_pins(now);
        has_a_port_changed = false;
    }
    fprintf(vcd, "#%" PRIu64 "\n", now + OUTPUT_DELAY_NS);
    if (fclose(vcd)) fail(arguments[2], "the file cannot be written");
    if (state == cpu_Crashed) fail(arguments[1], "the firmware crashed");
    return 0;
}
