# `make` builds the firmware, runs it in simavr, and checks the trace.
PINS = RS=B0 RW=B1 E=B2 DB4=D4 DB5=D5 DB6=D6 DB7=D7

test: kettle.vcd
	lcdscope test

kettle.vcd: runner kettle.elf
	./runner kettle.elf $@ atmega328p 16000000 2000 $(PINS)

kettle.elf: kettle.c
	avr-gcc -mmcu=atmega328p -Os -o $@ $<

runner: runner.c
	$(CC) -O2 -o $@ $< -I/usr/include/simavr -lsimavr

.PHONY: test
