//! What each rule means. `explain`, the reports and the rule reference all read it from here.

use super::Rule;

pub(crate) struct Explanation {
    /// When the rule fires.
    pub meaning: &'static str,
    /// What the user sees.
    pub glass: &'static str,
    pub fix: &'static str,
}

const LOST_OR_GARBLED: &str =
    "Characters or dots go missing or come out wrong, often only on some modules or when warm.";
const I2C_LOSS: &str =
    "Bytes go unacknowledged or arrive wrong, often only on some modules or with longer wires.";
const I2C_SLOWER: &str = "Lower the I2C clock. If the firmware drives the pins itself, wait after each change of a line.";
const WRONG_BYTE: &str = "The controller may latch a mix of the old and the new byte: wrong characters or dots in the right places.";
const WRONG_KIND: &str = "Data may be taken for a command, or go to the wrong chip: stray characters, jumps, or noise in one half.";
const WRONG_DC: &str =
    "A command may be drawn as dots, or a byte of the picture may be run as a command.";
const WRONG_READ: &str = "The firmware may read a wrong byte, which shows as noise wherever it reads, modifies and writes back.";

impl Rule {
    pub(crate) fn explanation(self) -> Explanation {
        let (meaning, glass, fix) = match self {
            Rule::ECycle => (
                "E rises again too soon after its last rise.",
                LOST_OR_GARBLED,
                "Wait longer between E pulses; on a 4-bit bus, also between the two nibbles of a byte.",
            ),
            Rule::EHigh => (
                "An E pulse, or a pulse of the serial clock, is shorter than the module's minimum. If only a few are short, they are noise on that wire.",
                LOST_OR_GARBLED,
                "Hold E high for longer.",
            ),
            Rule::ELow => (
                "E is low for too short a time between two pulses.",
                LOST_OR_GARBLED,
                "Add a delay after lowering E.",
            ),
            Rule::EEdge => (
                "E takes too long to pass between the input thresholds. It needs E in volts; a logic capture cannot show it.",
                "One slow edge can count as two strobes: doubled characters, or garbage that lasts until a reset.",
                "Drive E from a push-pull output, shorten its wire, and remove any series resistor or capacitor on it.",
            ),
            Rule::AddrSetup => (
                "RS, RW or a chip select changes too shortly before E rises, or in the first half of the pulse.",
                WRONG_KIND,
                "Set RS, RW and the selects first, wait, and raise E in a write of its own.",
            ),
            Rule::AddrHold => (
                "RS, RW or a chip select changes too soon after E falls, or in the second half of the pulse.",
                WRONG_KIND,
                "Lower E in a write of its own, and change RS, RW and the selects after it.",
            ),
            Rule::DataSetup => (
                "The data lines change too shortly before E falls.",
                WRONG_BYTE,
                "Put the data on the bus before raising E.",
            ),
            Rule::DataHold => (
                "The data lines change too soon after E falls.",
                WRONG_BYTE,
                "Lower E in a write of its own, and change the data after it.",
            ),
            Rule::ReadDelay => (
                "In a data read, the data lines are still changing after the time in which the module must drive them.",
                WRONG_READ,
                "Make the data pins inputs before raising E, and check the bus for long wires or another driver.",
            ),
            Rule::ReadHold => (
                "After a read, the data lines change too soon after E falls.",
                WRONG_READ,
                "Sample the data while E is high, and make the pins outputs only after E is low.",
            ),
            Rule::ResetPulse => (
                "The reset line is low for too short a time.",
                "The chips may reset only in part: one half stays blank or scrolled.",
                "Hold reset low for longer. If the firmware did not send the pulse, add a pull-up to the reset line.",
            ),
            Rule::Busy => (
                "An access comes before the nominal execution time of the instruction before it is over (KS0108: the shortest possible time), or right after a status read that shows busy.",
                "The early instruction is lost or garbled, typically the first characters after a Clear. The replay shows it as if it had arrived, unless --oscillator is given.",
                "Lengthen the delay to the time given. If every wait is short, the firmware was built for a slower clock than it runs at.",
            ),
            Rule::BusyMargin => (
                "A wait is long enough at the nominal oscillator frequency but not for the slowest module. It is only a note if an oscillator of 200 kHz would do.",
                "Most modules work. On a slow one, or at a low supply, an instruction is lost now and then.",
                "Lengthen the delay to the time given.",
            ),
            Rule::LogicLevel => (
                "A line that was captured in volts does not reach the module's input threshold. Decoding goes on at the signal's midpoint.",
                "A blank or erratic display that may work on the bench and fail on another module.",
                "Put a level shifter such as a 74HCT245 in the bus, or use a module made for this supply.",
            ),
            Rule::Undersampled => (
                "E pulses, or the gaps between them, are as narrow as one sample, so the analyzer may have missed some.",
                "Nothing: this is a fault of the capture. The replay may lack characters that the display got.",
                "Capture again at a higher sample rate.",
            ),
            Rule::InitWait => (
                "The initialization (0x3, 0x3, 0x3) waits less than 4.1 ms after the first 0x3, or 100 µs after the second.",
                "The display starts on some power-ups and not on others: blank, or one row of blocks.",
                "Wait over 4.1 ms after the first 0x3, and over 100 µs after the second.",
            ),
            Rule::InitSequence => (
                "The initialization does not reach 4-bit mode, with the nibbles in step, from every state that the controller can be in.",
                "The display is right after power-on, and shows garbage when only the microcontroller resets.",
                "Start with the single nibbles 0x3, 0x3, 0x3, 0x2, waiting 4.1 ms, 100 µs and 100 µs between them.",
            ),
            Rule::NibbleSync => (
                "On a 4-bit bus, the two halves of a byte disagree in RS or RW, or the nibbles are clearly paired wrongly.",
                "Garbage from that point on, often Japanese characters, until the display is initialised again.",
                "Remove the extra or missing strobe: look for a bad contact or noise on E, an interrupt that uses these pins, or a status read with only one strobe.",
            ),
            Rule::Wiring => (
                "The traffic makes no sense as wired, and does once lines are exchanged, inverted or moved to other pins. It also fires when the chip selects have the wrong polarity.",
                "A blank display, one row of blocks, or garbage.",
                "Exchange the wires, or the pin numbers in the firmware. If the display works, it is the probes that are exchanged: use the --map given.",
            ),
            Rule::RwHigh => (
                "A stream of writes is sent with RW high, so the controller takes them for reads.",
                "Nothing changes: the display stays blank or keeps its old picture.",
                "Tie RW to ground, or drive it low for writes. An open RW pin reads high.",
            ),
            Rule::ReadMismatch => (
                "A read returns something other than the replay predicts.",
                "The display holds other contents than the firmware sent, or reads are corrupted on their way back.",
                "Look for a lost write before it, a bad contact on the lines named, or a pin that is still an output during the read.",
            ),
            Rule::BusContention => (
                "Two controllers are read at once, and both drive the data lines.",
                WRONG_READ,
                "Select one controller for every read, status reads included.",
            ),
            Rule::UnknownLevel => (
                "A line is x or z when E latches it.",
                "Unpredictable. The replay shows the cells concerned as unknown.",
                "Drive the line before the strobe. In a simulation, look for a register with no reset or a memory that was not loaded.",
            ),
            Rule::WriteInReset => (
                "A graphic controller is written while reset is low. It ignores the write.",
                "A blank display, or one that lacks its first settings.",
                "Raise reset before the first write, or tie it high.",
            ),
            Rule::StuckLine => (
                "A line that the driver needs is stuck, floats, bounces or rises too slowly, or two lines are shorted. That may last for the whole capture, for a while, or for single strobes. If the evidence is weak, it is a warning.",
                "Wrong characters in a regular pattern; for a chip select, one half is blank or repeats the other.",
                "Check that wire from end to end for a break or a short, check that the firmware makes it an output, and check the probe on it.",
            ),
            Rule::UndefinedInstruction => (
                "A command byte is not an instruction of this controller.",
                "The controller ignores it, so whatever it was meant to do does not happen.",
                "Check that the driver is made for this controller, and that RS is high for data.",
            ),
            Rule::DdramAddress => (
                "A display address is outside the documented range: 00-27 and 40-67, or 00-4F in one-line mode.",
                "On most controllers 28-3F lands on 40-57. Text sent to other such addresses is lost, and the replay leaves it out.",
                "Use the row addresses of the module: 00 and 40, and for rows 3 and 4 those plus the number of columns.",
            ),
            Rule::RowOffset => (
                "The row addresses that the firmware uses belong to another size of module than the one given.",
                "Rows 3 and 4 start in the wrong column, or spill from the end of rows 1 and 2.",
                "Give the driver the module's true size or row addresses.",
            ),
            Rule::LineMode => (
                "Text is written in one-line mode to a module that needs two-line mode.",
                "Every second row (on a 16x1, the right half) stays blank, and the contrast is too dark.",
                "Set N in the function set: 0x28 on a 4-bit bus, 0x38 on an 8-bit one.",
            ),
            Rule::TextInCgram => (
                "Text is written while the address counter points into the glyph RAM.",
                "The text does not appear, and custom characters turn to noise.",
                "After defining glyphs, set a display address (set the cursor), or send Clear or Home.",
            ),
            Rule::DisplayOff => (
                "Content is written after a start-up, and the display is never turned on.",
                "A blank display, although its RAM holds the picture.",
                "Send display-on: 0x0C to a character display, 0x3F to each chip of a graphic one.",
            ),
            Rule::OffScreen => (
                "Text or dots are written to addresses that the glass does not show, or to rows that an OLED's multiplex ratio leaves dark.",
                "The text is cut off at the edge, or missing. A line does not wrap to the next row.",
                "Set the cursor for each row and keep lines within the width, or give the true size with --size.",
            ),
            Rule::I2cNack => (
                "An I2C address is called and never acknowledged.",
                "The backlight may be on, but the display is blank or shows one row of blocks.",
                "Use the display's address: 0x27 for a PCF8574 backpack and 0x3F for a PCF8574A, less for each closed jumper; 0x3C or 0x3D for an OLED. Then check its supply and the pull-ups.",
            ),
            Rule::BacklightOff => (
                "The backpack's backlight pin is off for the whole capture.",
                "A dark display; white-on-blue modules cannot be read at all.",
                "Turn the backlight on in the driver, or check its polarity.",
            ),
            Rule::PowerNoise => (
                "Many lines toggle together before the traffic starts or after it ends, as while the supply rises or falls. That part is not checked or replayed. The same burst in mid-run is checked like any other traffic.",
                "Nothing: the display has no steady supply then.",
                "None is needed.",
            ),
            Rule::Unexplained => (
                "The traffic does not look like a driver's, or never shows anything, and no other finding says why.",
                "A blank or garbled display. The replay shows what a controller makes of these strobes.",
                "Check each probe against its pin and the sample rate, then look for more than one broken wire. `lcdscope decode` shows what arrived.",
            ),
            Rule::UnusedChannel => (
                "One of the analyzer's channels changes, and is not recognized as a line of the display.",
                "Nothing, unless it is a display line: a floating RW, say, turns writes into reads.",
                "If the channel is on a pin of the display, say which with --map.",
            ),
            Rule::SharedPin => (
                "SPI or UART traffic is on a line of the display.",
                "The display works until the other peripheral starts, and then freezes or shows garbage.",
                "Move the display's line to a pin that the SPI or serial port does not use.",
            ),
            Rule::RwLow => (
                "A driver polls the busy flag while RW stays low, so each poll arrives as a write of 0xFF.",
                "The firmware hangs in its first poll, and the display stays blank.",
                "Connect RW to the pin that the driver uses for it, or set the driver to wait by delays.",
            ),
            Rule::UnexpectedReset => (
                "Reset or the supply falls in mid-run, or the status says off with no such command, and drawing goes on with no start-up.",
                "The display goes blank at some moment, and stays so until the next start-up.",
                "Tie reset to the supply or drive it, keep its wire short, and put 100 nF across the module's supply.",
            ),
            Rule::BusyStuck => (
                "The busy flag stays set for over ten times the longest instruction.",
                "The firmware hangs in its poll, and the display stays blank or frozen.",
                "Check the supply of the module and the RW, E and DB7 wires, make the data pins inputs for the read, and give the poll a time limit.",
            ),
            Rule::NibbleOrder => (
                "The bytes on a 4-bit bus make sense only with their halves exchanged.",
                "A blank display or garbage, alike on every run.",
                "Send the upper four bits of each byte first, and then the lower four.",
            ),
            Rule::DummyRead => (
                "A read returns a stale byte. A graphic controller is read only once after setting the address, or a character controller is read straight after a write.",
                "Drawing a dot copies a stray byte over its neighbours: smears and ghost columns.",
                "Read twice after setting the address, and use the second byte.",
            ),
            Rule::PowerWait => (
                "The first strobe comes too soon after the supply rises: the datasheet asks for 15 ms, or 40 ms on a 3 V module. It needs a probe on VDD, or --power-on.",
                "The display is blank or shows one row of blocks after power-on, and works once the microcontroller is reset.",
                "Wait 50 ms after power-on before the first strobe.",
            ),
            Rule::Restart => (
                "The display is initialized again in mid-run by firmware that does not usually do so, or initializations interrupt the traffic again and again.",
                "Text that flashes, breaks off or never appears.",
                "Find what resets the microcontroller: a supply that dips when a load starts, a watchdog, or a crash.",
            ),
            Rule::ControlCharacter => (
                "CR, LF or NUL follows text. The controller takes it for a custom glyph, and that glyph was never defined.",
                "One or two odd symbols, often bars, after the text.",
                "Use print instead of println, strip line endings from received text, and stop before the NUL that ends a string.",
            ),
            Rule::Utf8Text => (
                "Text is sent as UTF-8, and the controller shows each byte as a character of its ROM.",
                "Two or three wrong symbols in place of each accented letter or degree sign.",
                "Send the code that the ROM has for each such letter, or define it as a custom glyph.",
            ),
            Rule::Flicker => (
                "The same text is cleared and written again ten times a second or more, or a blank frame is sent before each picture.",
                "Dim or flickering text, often fainter towards its end.",
                "Take Clear out of the loop: set the cursor and overwrite, or redraw only when something changes.",
            ),
            Rule::LeftoverText => (
                "A number is rewritten with fewer digits, and an old digit stays.",
                "A wrong number, such as 90 for 9 after 10.",
                "Pad the number with spaces to a fixed width.",
            ),
            Rule::RowOverflow => (
                "Text runs off the end of a row, and goes on in another row than the next.",
                "The end of row 1 appears in row 3, or that of row 2 in row 4.",
                "Cut the text at the width of the display, and set the cursor for each row.",
            ),
            Rule::CutShort => (
                "The file ends early, or lacks a part that its header promises. A VCD has no end mark, so one that simply ends counts as complete. With --strict it is an error.",
                "Nothing: the fault is in the file. The screen and the findings are those of the part that is there.",
                "Copy, download or export the capture again. If a simulator or a CI job wrote it, let that finish first.",
            ),
            Rule::ByteCutShort => (
                "The select falls, or an I2C start or stop comes, in the middle of a byte.",
                "The byte is lost: a character or a command is missing, and on a backpack everything after it may be garbage.",
                "Wait until the last bit has left the port before releasing the select or ending the transfer. If the firmware already does so, look for spikes on the clock.",
            ),
            Rule::NoChipSelected => (
                "E pulses while no chip select is active, so the access reaches no chip.",
                "Whatever those accesses carried is missing: gaps in the picture, or a half that keeps its old content.",
                "Set a select before each access, and check the selects' wires. If another device shares E, pass --allow no-chip-selected.",
            ),
            Rule::EToggled => (
                "Latching on both edges of E gives a start-up and text. The controller latches only as E falls.",
                "Nothing, or garbage: every second transfer is lost.",
                "Raise E and lower it again for each transfer. A toggle, or an exclusive-or on its port, must be done twice.",
            ),
            Rule::SpiMode => (
                "The serial data changes on the rising edge of the clock, which is when the display samples it, and the falling edge gives good bytes. It also fires when each byte is sent LSB first.",
                "Nothing or garbage, which may come and go with the length of a wire or the touch of a probe.",
                "Use SPI mode 0 or 3, in which the data is steady as the clock rises.",
            ),
            Rule::I2cStuck => (
                "SDA stays low in mid-transfer, with SCL high, far longer than any byte takes.",
                "The picture freezes, and the firmware may hang in its I2C library.",
                "Free the bus with up to nine pulses on SCL and a stop, and give the I2C library a time-out. Then look for the noise or the reset that cut the transfer.",
            ),
            Rule::GlyphAddress => (
                "Whole glyphs are written from CGRAM addresses 0, 1, 2 and on, so that they overlap. Each needs eight addresses.",
                "The first glyph is a mix of all of them, and the others are random dots.",
                "Shift the glyph's number left by three: send 0x40 | (number << 3).",
            ),
            Rule::GlyphOverwritten => (
                "A glyph is replaced before it was ever shown, and codes n and n + 8 are both used. They are the same glyph.",
                "The ninth symbol appears in place of the first, and so on.",
                "Use at most eight custom glyphs on one screen, and load others when the screen changes.",
            ),
            Rule::UndefinedGlyph => (
                "A code below 0x10 is written, and nothing has defined its glyph since the start-up in the capture.",
                "Random dots or bars where a digit or a symbol should be.",
                "If it is a number, send its digits: add '0', or print it. If it is a glyph, define it after the start-up.",
            ),
            Rule::StrayBytes => (
                "Among plain text, one string looks like arbitrary memory, or a repeated text once continues with codes that the ROM leaves blank.",
                "A few blanks or odd symbols at the end of a text, until it is next written.",
                "Look for a string with no terminator, a buffer that is too short, or one that changes while it is being sent.",
            ),
            Rule::I2cClock => (
                "SCL rises again too soon for the I2C mode that the chip allows. As with each I2C limit, that is a warning while a faster mode would allow it.",
                I2C_LOSS,
                "Lower the I2C clock: to 100 kHz for a PCF8574, and to 400 kHz for a controller's own port.",
            ),
            Rule::I2cLow => (
                "SCL is low for less than the chip's I2C mode allows.",
                I2C_LOSS,
                I2C_SLOWER,
            ),
            Rule::I2cHigh => (
                "SCL is high for less than the chip's I2C mode allows.",
                I2C_LOSS,
                "Use stronger pull-ups, since a slow rise shortens the pulse, or lower the I2C clock.",
            ),
            Rule::I2cSetup => (
                "SDA changes too shortly before SCL rises.",
                I2C_LOSS,
                "Wait between setting SDA and releasing SCL, or use a stronger pull-up on SDA.",
            ),
            Rule::I2cStart => (
                "SDA falls for a start too soon after SCL rises, or too shortly before it falls.",
                I2C_LOSS,
                I2C_SLOWER,
            ),
            Rule::I2cStop => (
                "SDA rises for a stop too soon after SCL does.",
                I2C_LOSS,
                I2C_SLOWER,
            ),
            Rule::I2cIdle => (
                "The bus is free too briefly between a stop and the next start.",
                I2C_LOSS,
                "Wait after each stop, or lower the I2C clock.",
            ),
            Rule::Unresolved => (
                "With --resolved: the capture is not exact enough to show whether a limit is met.",
                "Nothing is known: the limit may be met or not.",
                "Capture at the rate that the timing table asks for. In a testbench, answer polls with a model of the display.",
            ),
            Rule::NoPanelSupply => (
                "An SSD1306's charge pump or an ST7565's booster is off while the display is on and has a picture.",
                "Nothing, unless the module makes the panel's voltage by itself.",
                "Switch it on in the start-up: 0x8D 0x14 on an SSD1306, 0x2F on an ST7565. For a module with its own supply, set has_own_supply in its file.",
            ),
            Rule::ZeroContrast => (
                "A PCD8544's Vop is 0, as it is after a reset.",
                "Nothing.",
                "In the extended set, send 0x80 plus a Vop of about 0x30 to 0x48. The best value differs between modules.",
            ),
            Rule::AllLit => (
                "Pictures are drawn while every dot is forced on, up to the end of the capture. A lamp test that is switched off again is not reported.",
                "Every dot is lit.",
                "Send 0xA4 after the lamp test; on a PCD8544, 0x0C.",
            ),
            Rule::WriteWhileScrolling => (
                "The RAM is written while the controller scrolls it.",
                "A torn or smeared picture.",
                "Send 0x2E before drawing, then draw the whole picture, and start the scroll again with 0x2F.",
            ),
            Rule::FrameOverrun => (
                "One run of data keeps writing over itself within a page's length, or frames drift because their length differs from the address window's. A clear that overshoots, or a stream of whole frames, is not reported.",
                "One stripe or one column of the picture with noise elsewhere, or a picture that creeps across the glass.",
                "Send 0x20 0x00 for horizontal addressing, and give the window's last column and page as 127 and 7, not 128 and 8. Or address each page before its data.",
            ),
            Rule::AddressNotSet => (
                "The display is initialized again without a reset, and data follows with no address command while the RAM pointer is not at the top left.",
                "The picture is shifted and wraps around, usually after the microcontroller alone was reset.",
                "Set the address before each frame. On an SSD1306, send 0x21 0x00 0x7F and 0x22 0x00 0x07.",
            ),
            Rule::DcSetup => (
                "On SPI, D/C changes too shortly before the eighth clock of a byte.",
                WRONG_DC,
                "Set D/C before the byte starts.",
            ),
            Rule::DcHold => (
                "On SPI, D/C changes too soon after the eighth clock of a byte.",
                WRONG_DC,
                "Wait until the SPI port is idle before changing D/C, or add a short delay.",
            ),
            Rule::I2cHold => (
                "SDA changes sooner after SCL falls than the controller's datasheet allows. I2C itself allows any hold time, so this is checked only with --module.",
                "Usually nothing. If SCL falls slowly, the controller may see a false start or stop.",
                "If bytes are lost, lengthen the SDA hold time in the microcontroller's I2C settings.",
            ),
            Rule::I2cSpike => (
                "SCL has a spike of 50 to 100 ns, or SDA has one while SCL is high. A Fast-mode input only has to ignore spikes under 50 ns. The replay ignores these too.",
                I2C_LOSS,
                "Shorten the wires, run a ground wire between SDA and SCL, and use stronger pull-ups.",
            ),
            Rule::NeverDrawn => (
                "A dot-matrix display is initialized and switched on, and no data follows for the rest of the capture, which is at least 50 ms.",
                "Noise, or whatever the RAM held before.",
                "Send the buffer, as with display() or sendBuffer(). If the firmware does so later, capture for longer.",
            ),
            Rule::ComPins => (
                "An OLED drives its rows in sequence where the glass takes them alternately, or the other way round.",
                "Every second row is missing, or two halves of the picture are interleaved.",
                "Send 0xDA 0x12 for most glass of 64 rows, and 0xDA 0x02 for 128x32.",
            ),
            Rule::DcEarly => (
                "On SPI, D/C changes during a byte, or a whole byte too soon. The display reads it at the eighth clock. It is a warning unless the commands prove it.",
                "Stray dots, or a picture that is shifted, mirrored or blank: a command is drawn, or a byte of the picture is run.",
                "Wait until the SPI port is no longer busy before changing D/C. An empty transmit buffer, or the end of a DMA transfer, comes a byte sooner.",
            ),
            Rule::ControlByte => (
                "On a controller's own I2C port, a command or data stands where a control byte must, or every control byte is of one kind. A few stray ones are a warning.",
                "A blank display, noise, or a picture that breaks up: commands are drawn, or the picture is run as commands.",
                "Open each transfer with 0x00 for commands or 0x40 for data. After 0x80 or 0xC0 only one byte follows, and then another control byte.",
            ),
            Rule::WrongDriver => (
                "The traffic is clearly for another controller than the one that --module names, such as an SSD1306's driver on an SH1106, or a KS0108's on an ST7920.",
                "Nothing, noise, one stripe of the picture, or a picture that is shifted by two dots.",
                "Use a driver for the display's controller. An SH1106 needs an address for each page, starting at column 2.",
            ),
            Rule::Hang => (
                "Polls go on to the end of the capture, far longer than any instruction takes, and nothing more is written.",
                "The picture freezes, and so does whatever else the firmware should do.",
                "Give the busy loop a time-out, after which it initializes the display again. Then fix what came just before the polls.",
            ),
            Rule::Expect => (
                "A screen given with --expect, or a text given with --expect-text, does not appear as it must; or something shows that must not.",
                "Something other than what was expected.",
                "Correct the firmware; or, if the change is meant, record the screens again with `lcdscope test --update` or `lcdscope screen --all`.",
            ),
        };
        Explanation {
            meaning,
            glass,
            fix,
        }
    }
}
