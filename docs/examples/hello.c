/* Writes "Hello, AVR" on a 4-bit bus, and has simavr record the pins: RS on PB0, E on PB1, DB4 to DB7 on PB2 to PB5. */
#define F_CPU 16000000UL

#include <avr/interrupt.h>
#include <avr/io.h>
#include <avr/sleep.h>
#include <avr_mcu_section.h>
#include <util/delay.h>

AVR_MCU(F_CPU, "atmega328p");
AVR_MCU_VCD_FILE("hello.vcd", 1000);

const struct avr_mmcu_vcd_trace_t pins[] _MMCU_ = {
    {AVR_MCU_VCD_SYMBOL("RS"), .mask = _BV(0), .what = (void *)&PORTB},
    {AVR_MCU_VCD_SYMBOL("E"), .mask = _BV(1), .what = (void *)&PORTB},
    {AVR_MCU_VCD_SYMBOL("DB4"), .mask = _BV(2), .what = (void *)&PORTB},
    {AVR_MCU_VCD_SYMBOL("DB5"), .mask = _BV(3), .what = (void *)&PORTB},
    {AVR_MCU_VCD_SYMBOL("DB6"), .mask = _BV(4), .what = (void *)&PORTB},
    {AVR_MCU_VCD_SYMBOL("DB7"), .mask = _BV(5), .what = (void *)&PORTB},
};

static void send_nibble(uint8_t rs, uint8_t nibble) {
    PORTB = nibble << 2 | rs;
    _delay_us(1);
    PORTB |= _BV(1);
    _delay_us(1);
    PORTB &= ~_BV(1);
    _delay_us(70);
}

static void send(uint8_t rs, uint8_t byte) {
    send_nibble(rs, byte >> 4);
    send_nibble(rs, byte & 0x0f);
}

int main(void) {
    DDRB = 0x3f;
    PORTB = 0;
    _delay_ms(50);
    for (const char *nibble = "\3\3\3\2"; *nibble; nibble++) {
        send_nibble(0, *nibble);
        _delay_ms(5);
    }
    for (const char *command = "\x28\x0c\x01\x06"; *command; command++) {
        send(0, *command);
        _delay_ms(3);
    }
    for (const char *letter = "Hello, AVR"; *letter; letter++) {
        send(1, *letter);
    }
    PORTB = 0;

    /* simavr exits when the processor sleeps with interrupts off. */
    cli();
    sleep_mode();
}
