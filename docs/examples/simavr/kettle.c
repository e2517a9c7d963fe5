/* The display of a kettle, with a driver that polls the busy flag.
 * RS is on PB0, RW on PB1, E on PB2, and DB4 to DB7 on PD4 to PD7. */
#define F_CPU 16000000UL

#include <avr/interrupt.h>
#include <avr/io.h>
#include <avr/sleep.h>
#include <util/delay.h>

enum { RS = _BV(0), RW = _BV(1), E = _BV(2) };

/* Pulses E, and returns what the data lines held. */
static uint8_t strobe(void) {
    _delay_us(1);
    PORTB |= E;
    _delay_us(1);
    uint8_t data = PIND;
    PORTB &= ~E;
    _delay_us(1);
    return data;
}

static void send_nibble(uint8_t rs, uint8_t high_bits) {
    PORTB = rs;
    PORTD = high_bits & 0xf0;
    DDRD = 0xf0;
    strobe();
}

static void send(uint8_t rs, uint8_t byte) {
    send_nibble(rs, byte);
    send_nibble(rs, byte << 4);
    DDRD = 0;
    PORTB = RW;
    for (uint8_t status = 0x80; status & 0x80; strobe()) status = strobe();
}

static void show(uint8_t address, const char *text) {
    send(0, 0x80 | address);
    while (*text) send(RS, *text++);
}

int main(void) {
    DDRB = RS | RW | E;
    _delay_ms(50);
    /* The busy flag cannot be read before the bus width is set. */
    for (const char *nibble = "\x30\x30\x30\x20"; *nibble; nibble++) {
        send_nibble(0, *nibble);
        _delay_ms(5);
    }
    for (const char *command = "\x28\x0c\x01\x06"; *command; command++) send(0, *command);

    show(0, "Kettle 1.0");
    _delay_ms(500);
    send(0, 0x01);
    char reading[] = "Water 70 C";
    for (; reading[6] <= '9'; reading[6]++) {
        show(0, reading);
        _delay_ms(100);
    }

    cli();
    sleep_mode();
}
