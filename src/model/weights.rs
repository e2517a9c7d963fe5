//! Every weight of the ranking but those that describe one family, which are in that family's folder.

/// The natural logarithm of odds: a log-likelihood ratio, a log prior, or their sum. Positive is in
/// favour, and the ranking's zero is "no display".
pub(crate) type LogOdds = f32;

// Margins.

/// A lead this large settles a question.
pub(crate) const CLEAR_LEAD: LogOdds = 5.0;
/// Faults this close to the best one are named with it.
pub(crate) const TIE: LogOdds = 1.5;
/// A candidate this good leaves no need for a wider search on its channels.
pub(crate) const CONVINCING: LogOdds = 30.0;
/// A step of the search is scored in full if it loses no more than this on the first strobes.
pub(crate) const WORTH_A_LOOK: LogOdds = -13.0;
/// Named lines whose commands and data score below this carry no driver's traffic.
pub(crate) const NONSENSE: LogOdds = -12.0;

// That a link carries a display which lcdscope knows, and not some other device.

pub(crate) const ON_A_PARALLEL_BUS: LogOdds = -15.0;
pub(crate) const ON_SPI: LogOdds = -15.0;
pub(crate) const ON_AN_ST7920_PORT: LogOdds = -5.0;
pub(crate) const ON_A_SHIFT_REGISTER: LogOdds = -22.0;
pub(crate) const ON_AN_EXPANDER: LogOdds = -15.0;
pub(crate) const AT_A_DISPLAYS_ADDRESS: LogOdds = -6.0;
pub(crate) const AT_AN_EXPANDERS_ADDRESS: LogOdds = -14.0;
/// Added where control bytes announce more data than a character display holds.
pub(crate) const PICTURE_AT_AN_OLEDS_ADDRESS: LogOdds = 8.0;
/// A display's address is called, and nothing answers.
pub(crate) const CALLED_IN_VAIN: LogOdds = 6.0;
/// Added to that for each other channel that keeps step with the clock, as none does on I2C.
pub(crate) const IN_STEP_WITH_I2C: LogOdds = -7.0;
/// Added where the pulses are paced for a controller that needs tens of microseconds a byte.
pub(crate) const PACED: LogOdds = 13.0;
/// Added, in place of that, for the pins of a port: in any order, and as on a backpack that is sold.
pub(crate) const ANY_BOARD: LogOdds = 6.0;
pub(crate) const KNOWN_BOARD: LogOdds = 14.0;
/// Added for a control line that has a display's name for it.
pub(crate) const NAMED_CONTROL: LogOdds = 3.0;
/// Added where a flag names the controller, its address or its serial lines.
pub(crate) const GIVEN: LogOdds = 10.0;
/// In place of all those, where names or `--map` give a whole bus.
pub(crate) const NAMED_BUS: LogOdds = 12.0;
/// That such a bus carries bytes which no model explains, and for each of its lines that is idle meanwhile.
pub(crate) const ARBITRARY_BYTES: LogOdds = -5.0;
pub(crate) const IDLE_IN_ARBITRARY_BYTES: LogOdds = -3.0;

// Layouts of probes that have no names.

pub(crate) const PROBES_REVERSED: LogOdds = -1.0;
pub(crate) const PROBES_WITH_GAPS: LogOdds = -3.0;
/// The order is that in which a bit-banging driver sets the lines, or contradicts it.
pub(crate) const IN_SKEW_ORDER: LogOdds = -4.0;
pub(crate) const AGAINST_SKEW_ORDER: LogOdds = -3.0;
pub(crate) const FOUR_PROBES_SHUFFLED: LogOdds = -8.0;
pub(crate) const EIGHT_PROBES_SHUFFLED: LogOdds = -14.0;
pub(crate) const LOW_LINES_UNPROBED: LogOdds = -4.0;
pub(crate) const UNNAMED_RW: LogOdds = -6.0;
pub(crate) const IDLE_UNNAMED_RS: LogOdds = -3.0;
pub(crate) const MISLEADING_DATA_NAMES: LogOdds = -12.0;
pub(crate) const NAMED_SELECTS_UNUSED: LogOdds = -12.0;
pub(crate) const NO_SELECT_NAMED: LogOdds = -3.0;
/// The chips need selects, and no channel that moves is left for one.
pub(crate) const NO_SELECT_LEFT: LogOdds = -8.0;
/// A chip enable is the strobe, and WR only says that the access is a write.
pub(crate) const SELECT_AS_STROBE: LogOdds = -2.0;

// The timing of the lines.

pub(crate) const READS_OF_THEIR_OWN_SHAPE: LogOdds = 20.0;
/// A line that is taken for the strobe in place of the named one has fewer edges than that.
pub(crate) const SLOWER_STROBE: LogOdds = -30.0;
/// A channel is taken for RW, and nothing in its timing marks reads.
pub(crate) const READS_OF_NO_SHAPE: LogOdds = -5.0;
pub(crate) const ONLY_READS: LogOdds = -20.0;
/// For each pulse in which RS moves, up to four.
pub(crate) const RS_MOVES_IN_A_PULSE: LogOdds = -3.0;
pub(crate) const LINE_ON_A_NOISY_CHANNEL: LogOdds = -6.0;
/// For each busy channel that keeps step with the strobe and has no role, up to four.
pub(crate) const UNEXPLAINED_CHANNEL: LogOdds = -3.0;
pub(crate) const MISBEHAVING_SIDE_LINE: LogOdds = -20.0;
pub(crate) const UNEXPLAINED_SERIAL_BITS: LogOdds = -30.0;
/// For each edge: from here up a channel keeps step with a strobe, and below the second it does not.
pub(crate) const LOCKED: LogOdds = 0.8;
pub(crate) const UNLOCKED: LogOdds = 0.25;

// The framing of serial links.

/// The most that sound framing proves of any link.
pub(crate) const BEST_FRAMING: LogOdds = 20.0;
pub(crate) const I2C_ACKNOWLEDGE: LogOdds = 1.0;
pub(crate) const I2C_WELL_FORMED_END: LogOdds = 2.0;
/// For each, up to six.
pub(crate) const FRAMING_ERROR: LogOdds = -2.0;
/// For each move of a select or of D/C that falls between two bytes, up to twelve.
pub(crate) const MOVE_BETWEEN_BYTES: LogOdds = 1.0;
pub(crate) const SERIAL_LINE_AS_NAMED: LogOdds = 1.0;
/// The data is low at every ninth clock, as in the middle of an I2C transfer.
pub(crate) const ACKNOWLEDGES_ON_SPI: LogOdds = -40.0;
pub(crate) const DC_UNPROBED: LogOdds = -2.0;

// Faults.

pub(crate) const STUCK: LogOdds = -10.0;
/// Healthy traffic may leave a data line idle, but hardly RS.
pub(crate) const RS_STUCK: LogOdds = -6.0;
pub(crate) const STUCK_LATER: LogOdds = -10.3;
pub(crate) const ANOTHER_STUCK_LINE: LogOdds = -0.7;
pub(crate) const ANOTHER_LINE_STUCK_LATER: LogOdds = -4.0;
/// It is only tried where RS moves with the pulses, which a stuck line leaves unexplained.
pub(crate) const KNOCKED_BACK: LogOdds = -3.0;
pub(crate) const BRIDGED: LogOdds = -8.0;
/// Added for each fault after the first, since the search has so many pairs to choose from.
pub(crate) const ANOTHER_FAULT: LogOdds = -2.0;
/// It is only tried where a line's timing is amiss.
pub(crate) const UNSTEADY: LogOdds = -8.0;
pub(crate) const INVERTED: LogOdds = -7.0;
pub(crate) const RW_HIGH: LogOdds = -7.0;
pub(crate) const NEVER_SELECTED: LogOdds = -7.0;
pub(crate) const SHARED_PIN: LogOdds = -5.0;
pub(crate) const SWAPPED: LogOdds = -10.5;
pub(crate) const SHUFFLED: LogOdds = -13.0;
/// And a further 1 for each line that is out of place.
pub(crate) const WIRED_ANYHOW: LogOdds = -15.0;
/// The clock edge, the bit order, or an early D/C.
pub(crate) const SPI_SETTING: LogOdds = -8.0;
pub(crate) const NO_PULSES: LogOdds = -12.0;
pub(crate) const WRONG_DRIVER: LogOdds = -10.0;

// Bytes.

/// What a byte's evidence is multiplied by, by how often it has come before. Firmware repeats itself.
pub(crate) const NOVELTY: [f32; 4] = [1.0, 0.6, 0.3, 0.0];
/// Evidence from bytes counts in full while it is well below this.
pub(crate) const TEMPERED_FROM: LogOdds = 50.0;
/// Text is far less predictable than any table of letters says.
pub(crate) const TEXT_SHARE: f32 = 0.7;
/// Each lost line makes a family's patterns easier to find by chance. RS counts as four.
pub(crate) const STRUCTURE_SHARE_FOR_A_LOST_LINE: f32 = 0.95;
/// What each new command multiplies the evidence of the next of its sort by.
pub(crate) const ANOTHER_OF_A_SORT: f32 = 0.6;
/// For each bit that a count carries into.
pub(crate) const A_CARRY: LogOdds = 3.0;
/// The share of that for a count in steps of two to four.
pub(crate) const LONGER_STEP: f32 = 0.6;
pub(crate) const LONG_WAIT_WHERE_DUE: LogOdds = 1.5;
/// On a 4-bit bus: a run of single nibbles, half a byte at an end of the capture, and a nibble with no partner.
pub(crate) const LONE_NIBBLES: LogOdds = -3.0;
pub(crate) const CUT_BYTE: LogOdds = -0.7;
pub(crate) const SLIP: LogOdds = -7.0;
/// Where RS is lost: that a command follows another, that commands begin among text, and among dots.
pub(crate) const ANOTHER_COMMAND: LogOdds = -0.5;
pub(crate) const COMMANDS_AMONG_TEXT: LogOdds = -1.6;
pub(crate) const COMMANDS_AMONG_DOTS: LogOdds = -5.0;
/// A byte of dots that is the one before it, one that is empty, and any other.
pub(crate) const DOTS: [LogOdds; 3] = [4.8, 3.0, -0.9];
/// For each idle line in each new byte of dots; then the most for one line, and for the top or the
/// bottom row, which a font may leave empty.
pub(crate) const IDLE_LINE_IN_DOTS: LogOdds = -0.5;
pub(crate) const IDLE_INNER_ROW: LogOdds = -16.0;
pub(crate) const IDLE_OUTER_ROW: LogOdds = -10.0;
/// For each data line that behaves as a select does.
pub(crate) const ROW_LIKE_A_SELECT: LogOdds = -45.0;
/// The most that data counts against a family. A picture may be dithered, or mere noise.
pub(crate) const WORST_DATA: LogOdds = -70.0;
/// The most that a picture proves of these displays. Others show pictures too.
pub(crate) const PICTURE: LogOdds = 24.0;
/// That traffic which has earned at least the second turns into anything at all.
pub(crate) const COLLAPSE: LogOdds = -12.0;
pub(crate) const SOUND_OPENING: LogOdds = 15.0;

// Faults that come and go.

/// The evidence for which an episode is kept; for a warning; for one more episode of a known fault; and for an error.
pub(crate) const A_HINT: LogOdds = 3.0;
pub(crate) const AN_EPISODE: LogOdds = 16.0;
pub(crate) const ANOTHER_EPISODE: LogOdds = 8.0;
pub(crate) const A_CLEAR_EPISODE: LogOdds = 26.0;
/// A line that is often wrong gains 1 for each edge that stands alone, up to the first. With none it gets the second.
pub(crate) const MOST_FROM_STRAY_EDGES: LogOdds = 14.0;
pub(crate) const NO_STRAY_EDGES: LogOdds = -40.0;
/// A fault is sought from a word that is at least this unlikely.
pub(crate) const A_SURPRISE: LogOdds = 2.0;
/// A lost bit is sought in a word that is at least this unlikely.
pub(crate) const A_GREAT_SURPRISE: LogOdds = 6.0;
/// What one word may gain by chance. Only the rest of its gain counts.
pub(crate) const BY_CHANCE: LogOdds = 0.7;
/// The most that one wrong word proves: of a data line, and of RS.
pub(crate) const MOST_FROM_A_WORD: LogOdds = 6.5;
pub(crate) const MOST_FROM_A_WRONG_RS: LogOdds = 10.5;
/// For a word that is one bit from what is firmly due, on a line that is otherwise sound.
pub(crate) const A_LOST_BIT: LogOdds = 5.5;
/// A bridge blames two lines, where one may do.
pub(crate) const A_SECOND_LINE: LogOdds = -1.0;
/// The probability that a count goes on.
pub(crate) const KEEPS_COUNTING: f32 = 0.5;
/// Dots may be plotted, underlined or masked on purpose, so a run of them proves no more than this.
pub(crate) const MOST_FROM_A_BYTE_OF_DOTS: LogOdds = 0.3;
pub(crate) const MOST_FROM_A_RUN_OF_DOTS: LogOdds = 5.0;
/// The probability that an unsteady line is wrong at one strobe.
pub(crate) const OFTEN_WRONG: f32 = 0.3;
