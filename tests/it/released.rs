//! What has been released, and so must keep working: commands, flags, exit statuses, rule names,
//! JSON fields and the Rust API. The lists only ever grow.

use std::io::Cursor;
use std::process::ExitCode;

use lcdscope::{
    Analysis, Error, Finding, Instruction, Module, Op, Options, Rule, Screen, Severity, Time,
};
use serde_json::Value;

use crate::support::*;

const READING_FLAGS: &str = "--module --size --map --sample-rate --time-unit --i2c-address --i2c-pins --oscillator --rom --power-on";

/// Each command, whether it reads a capture, and its own flags.
const COMMANDS: &[(&str, bool, &str)] = &[
    ("view", true, ""),
    ("decode", true, "--format --from --to"),
    (
        "check",
        true,
        "--format --strict --allow --expect --expect-text --settle --from --to",
    ),
    ("screen", true, "--format --at --all -o --output --settle"),
    ("info", true, "--format"),
    ("info", true, "--why"),
    ("modules", false, ""),
    ("explain", false, "--format"),
    ("completions", false, ""),
    ("diff", true, "--format --map-b"),
    ("live", true, "--driver --save"),
    ("man", false, ""),
    (
        "check",
        true,
        "--all --baseline --save-baseline --never-text --resolved --rotate",
    ),
    ("screen", true, "--times --from --to --region"),
    ("stats", true, "--format --from --to"),
    ("report", true, "-o --output"),
    ("cut", false, "-o --output --from --to"),
    ("test", false, "--config --update --format"),
    ("test", false, "--update-screens -v --verbose"),
    ("check", true, "-v --verbose"),
    ("init", false, "--module --size --map --power-on"),
    ("export", true, "-o --output --from --to"),
    ("live", true, "--format --region --settle"),
];

const MODULES: &str = "hd44780 hd44780-3v ks0108 agm1604a-204 204g-cc-bc-3lp agm2004a-815 \
    agm12864a-201-t cfag12864e-wgh-tn st7920 st7920-3v st7032 st7036 ks0073 us2066 ws0010 aip31068 \
    ssd1803a ssd1306 ssd1306-128x64 ssd1306-128x32 ssd1309 ssd1315 sh1106 st7565 erc12864 dogm128 \
    nhd-c12864 lm6059 uc1701 pcd8544 sed1520 t6963c";

macro_rules! named {
    ($kind:ident: $($variant:ident $name:literal)*) => { &[$(($kind::$variant, $name)),*] };
}

/// In the order of their discriminants, which a cast shows.
const RULES: &[(Rule, &str)] = named!(Rule:
    ECycle "e-cycle" EHigh "e-high" ELow "e-low" EEdge "e-edge" AddrSetup "addr-setup"
    AddrHold "addr-hold" DataSetup "data-setup" DataHold "data-hold" ReadDelay "read-delay"
    ReadHold "read-hold" ResetPulse "reset-pulse" Busy "busy" BusyMargin "busy-margin"
    LogicLevel "logic-level" Undersampled "undersampled" InitWait "init-wait"
    InitSequence "init-sequence" NibbleSync "nibble-sync" Wiring "wiring" RwHigh "rw-high"
    ReadMismatch "read-mismatch" BusContention "bus-contention" UnknownLevel "unknown-level"
    WriteInReset "write-in-reset" StuckLine "stuck-line"
    UndefinedInstruction "undefined-instruction" DdramAddress "ddram-address"
    RowOffset "row-offset" LineMode "line-mode" TextInCgram "text-in-cgram"
    DisplayOff "display-off" OffScreen "off-screen" I2cNack "i2c-nack"
    BacklightOff "backlight-off" Expect "expect"
    PowerNoise "power-noise" Unexplained "unexplained" UnusedChannel "unused-channel"
    SharedPin "shared-pin" RwLow "rw-low" UnexpectedReset "unexpected-reset"
    BusyStuck "busy-stuck" NibbleOrder "nibble-order" DummyRead "dummy-read"
    PowerWait "power-wait" Restart "restart" ControlCharacter "control-character"
    Utf8Text "utf8-text" Flicker "flicker" LeftoverText "leftover-text"
    RowOverflow "row-overflow"
    CutShort "cut-short" ByteCutShort "byte-cut-short" NoChipSelected "no-chip-selected"
    EToggled "e-toggled" SpiMode "spi-mode" I2cStuck "i2c-stuck" GlyphAddress "glyph-address"
    GlyphOverwritten "glyph-overwritten" UndefinedGlyph "undefined-glyph"
    StrayBytes "stray-bytes" Hang "hang" I2cClock "i2c-clock" I2cLow "i2c-low"
    I2cHigh "i2c-high" I2cSetup "i2c-setup" I2cStart "i2c-start" I2cStop "i2c-stop"
    I2cIdle "i2c-idle" Unresolved "unresolved" NoPanelSupply "no-panel-supply"
    ZeroContrast "zero-contrast" ComPins "com-pins" WrongDriver "wrong-driver" DcEarly "dc-early"
    ControlByte "control-byte" AllLit "all-lit" WriteWhileScrolling "write-while-scrolling" FrameOverrun "frame-overrun" NeverDrawn "never-drawn"
    AddressNotSet "address-not-set" DcSetup "dc-setup" DcHold "dc-hold" I2cHold "i2c-hold" I2cSpike "i2c-spike"
);

const OPS: &[(Op, &str)] = named!(Op:
    Clear "clear" Home "home" EntryMode "entry-mode" DisplayControl "display-control"
    Shift "shift" FunctionSet "function-set" SetCgramAddress "set-cgram-address"
    SetDdramAddress "set-ddram-address" ReadStatus "read-status" WriteData "write-data"
    ReadData "read-data" DisplayOnOff "display-on-off" SetY "set-y" SetPage "set-page"
    StartLine "start-line" Undefined "undefined"
    ExtendedFunctionSet "extended-set" Bias "bias" SetIconAddress "set-icon-address"
    WriteIcon "write-icon" Power "power" Follower "follower" Contrast "contrast"
    RowOptions "row-options" Direction "direction" Scroll "scroll" OledCommand "oled-command"
    Argument "argument" Synchronise "synchronise" ScrollSelect "scroll-select" Reverse "reverse"
    SetGdramAddress "set-gdram-address"
    Setting "setting" SetYHigh "set-y-high" SetWindow "set-window" SetPointer "set-pointer"
    AddressingMode "addressing-mode" Access "access" AllLit "all-lit"
    SoftwareReset "software-reset" NoOperation "no-operation"
);

#[test]
fn commands_keep_their_flags() {
    for &(command, reads_a_capture, own) in COMMANDS {
        let help = run(&[command, "--help"]);
        assert_eq!(help.status, 0, "{command}");
        let words: Vec<&str> = help.out.split([' ', ',', '\n']).collect();
        let shared = if reads_a_capture { READING_FLAGS } else { "" };
        for flag in own.split_whitespace().chain(shared.split_whitespace()) {
            assert!(words.contains(&flag), "{command} {flag}");
        }
    }
}

#[test]
fn flags_keep_their_values_and_commands_their_exit_statuses() {
    for (status, words) in [
        (0, "liquidcrystal-16x2.vcd --size 16x2"),
        (1, "liquidcrystal-wrong-clock.vcd"),
        (
            0,
            "check liquidcrystal-16x2.vcd --format text --sample-rate exact --from 1ms --to 2s",
        ),
        (
            0,
            "check liquidcrystal-16x2.vcd --format junit --expect-text Battery --settle 5ms",
        ),
        (1, "check liquidcrystal-16x2.vcd --expect-text absent"),
        (1, "check liquidcrystal-wrong-clock.vcd --format json"),
        (0, "check liquidcrystal-wrong-clock.vcd --allow busy"),
        (
            1,
            "check liquidcrystal-wrong-clock.vcd --allow busy --strict",
        ),
        (2, "check liquidcrystal-16x2.vcd absent.vcd"),
        (2, "check liquidcrystal-16x2.vcd --no-such-flag"),
        (
            0,
            "check liquidcrystal-i2c.vcd --i2c-address 0x27 --i2c-pins ywrobot",
        ),
        (
            0,
            "decode liquidcrystal-wrong-clock.vcd --format csv --map RW=low",
        ),
        (
            0,
            "screen liquidcrystal-wrong-clock.vcd --at 30ms --sample-rate 16MHz",
        ),
        (0, "info logic2-unnamed.csv --time-unit s"),
        (2, "view liquidcrystal-16x2.vcd"),
        (0, "explain busy --format markdown"),
        (0, "completions bash"),
        (0, "man"),
        (0, "diff liquidcrystal-16x2.vcd logic2-unnamed.csv"),
        (
            1,
            "diff liquidcrystal-16x2.vcd liquidcrystal-wrong-clock.vcd --format json",
        ),
        (2, "diff liquidcrystal-16x2.vcd absent.vcd"),
        (
            1,
            "check liquidcrystal-16x2.vcd --oscillator 140kHz --rom A02",
        ),
        (
            0,
            "screen liquidcrystal-i2c.vcd --pins ywrobot --rom cyrillic",
        ),
    ] {
        let is_file = |word: &str| word.ends_with(".vcd") || word.ends_with(".csv");
        let words: Vec<String> = words
            .split(' ')
            .map(|word| {
                if is_file(word) {
                    fixture(word)
                } else {
                    word.to_owned()
                }
            })
            .collect();
        let done = run(&words.iter().map(String::as_str).collect::<Vec<_>>());
        assert_eq!(done.status, status, "{words:?}: {done:?}");
    }
}

#[test]
fn rules_ops_and_modules_keep_their_names() {
    for (number, &(rule, name)) in RULES.iter().enumerate() {
        assert_eq!(
            (rule.to_string(), name.parse(), rule as usize),
            (name.to_owned(), Ok(rule), number)
        );
    }
    for (number, &(op, name)) in OPS.iter().enumerate() {
        assert_eq!((op.to_string(), op as usize), (name.to_owned(), number));
    }
    for name in MODULES.split_whitespace() {
        assert_eq!(Module::named(name).unwrap().name(), name);
    }
    let severities = [Severity::Note, Severity::Warning, Severity::Error];
    assert_eq!(
        severities.map(|severity| severity.to_string()),
        ["note", "warning", "error"]
    );
    assert!(severities.is_sorted());
}

/// `fields` are JSON pointers without their first slash, each with its type after a colon.
#[track_caller]
fn assert_fields(arguments: &[&str], capture: Vec<u8>, fields: &str) {
    let out = piped(arguments, capture).out;
    let object: Value = serde_json::from_str(out.lines().next().unwrap()).unwrap();
    for (path, wanted) in fields
        .split_whitespace()
        .filter_map(|field| field.split_once(':'))
    {
        let kind = object
            .pointer(&format!("/{path}"))
            .map(|value| match value {
                Value::Null => "null",
                Value::Bool(_) => "bool",
                Value::Number(_) => "number",
                Value::String(_) => "string",
                Value::Array(_) => "array",
                Value::Object(_) => "object",
            });
        assert_eq!(kind, Some(wanted), "{path} in {object}");
    }
}

#[test]
fn json_keeps_its_fields() {
    let read = |name| std::fs::read(fixture(name)).unwrap();
    assert_fields(
        &["check", "-", "--format", "json", "--sample-rate", "16MHz"],
        read("liquidcrystal-wrong-clock.vcd"),
        "capture:string passed:bool error:null module:string size:string sample_rate_hz:number
        instructions:number spare_wait_ns:number notices:array
        findings/0/rule:string findings/0/severity:string findings/0/count:number
        findings/0/time_ns:number findings/0/message:string findings/0/exhibit:array
        findings/0/on_the_glass:string findings/0/fix:string findings/0/caused_by:null
        findings/0/allowed:bool timing/0/rule:string timing/0/limit_ns:number
        timing/0/worst_ns:number timing/0/worst_time_ns:number timing/0/passed:number
        timing/0/violated:number timing/0/unresolved:number timing/0/verdict:string
        timing/0/settling_rate_hz:null",
    );
    assert_fields(
        &["check", "-", "--format", "json"],
        read("liquidcrystal-16x2.vcd"),
        "slowest_oscillator_khz:number",
    );
    assert_fields(
        &["check", "-", "--format", "json"],
        b"junk".to_vec(),
        "error:string passed:bool",
    );
    assert_fields(
        &["info", "-", "--format", "json", "--sample-rate", "16MHz"],
        read("liquidcrystal-i2c.vcd"),
        "capture:string format:string sample_rate_hz:number channels:array wiring/SDA:string
        map:string backpack/address:number backpack/pins:string module:string size:string
        start_ns:number end_ns:number instructions:number notices:array",
    );
    let mut text = Bus::four_wire();
    text.start()
        .commands(&[0x0e, 0x40])
        .write([4; 8])
        .print(0, [0, b'A']);
    assert_fields(
        &["screen", "-", "--format", "json"],
        text.trace().vcd(),
        "time_ns:number size:string display_on:bool chips_on:array backlight:null rows/0:string
        codes/0/0:number glyphs/0/controller:number glyphs/0/code:number glyphs/0/pixels:array
        cursors/0/row:number cursors/0/column:number cursors/0/underline:bool cursors/0/blink:bool",
    );
    let dots = || read("u8g2-128x64.vcd.gz");
    assert_fields(
        &["screen", "-", "--format", "json"],
        dots(),
        "pixels/63:string",
    );
    assert_fields(
        &["decode", "-", "--format", "jsonl"],
        dots(),
        "time_ns:number op:string rs:number rw:number byte:number unknown_bits:number chips:number",
    );
}

#[test]
fn json_keeps_the_fields_of_diagnosis_and_comparison() {
    let read = |name| std::fs::read(fixture(name)).unwrap();
    assert_fields(
        &["check", "-", "--format", "json"],
        read("data-lines-swapped.vcd"),
        "findings/0/lines/0:string tolerated_oscillator_khz/after_clear:number
        tolerated_oscillator_khz/after_the_rest:number",
    );
    assert_fields(
        &["info", "-", "--format", "json"],
        read("st7032-i2c.vcd"),
        "edges/SCL:number link:string",
    );
    assert_fields(&["diff", &fixture("liquidcrystal-16x2.vcd"), "-", "--format", "json"], read("data-lines-swapped.vcd"),
        "same:bool first_difference/index:number first_difference/a:object first_difference/b:object
        a/capture:string a/module:string a/instructions:number a/rows:array a/findings:array
        a/notices:array b/only_here/0:string timing/0/rule:string timing/0/a:object
        timing/0/b:object waits/0/after:string waits/0/a_ns:number waits/0/b_ns:number");
}

#[test]
fn json_keeps_the_fields_of_the_ranking() {
    let capture = || std::fs::read(fixture("thermostat.vcd")).unwrap();
    assert_fields(
        &["check", "-", "--format", "json"],
        capture(),
        "confidence:string other_displays:array",
    );
    assert_fields(
        &["info", "-", "--format", "json"],
        capture(),
        "confidence:string other_displays:array candidates/0/score:number",
    );
}

#[test]
fn json_keeps_the_fields_of_long_captures() {
    let capture = || std::fs::read(fixture("thermostat.vcd")).unwrap();
    assert_fields(
        &["check", "-", "--format", "json", "--to", "9s"],
        capture(),
        "strobes/seen:number strobes/judged:number strobes/set_aside/0/reason:string
        strobes/set_aside/0/count:number strobes/set_aside/0/from_ns:number
        strobes/set_aside/0/to_ns:number findings/0/episodes/0/kind:string
        findings/0/episodes/0/lines:array findings/0/episodes/0/from_ns:number
        findings/0/episodes/0/to_ns:number findings/0/episodes/0/count:number
        findings/0/episodes/0/message:string findings/0/follows/channel:string
        findings/0/follows/edge:string findings/0/follows/delay_ns:number
        findings/0/follows/matched:number findings/0/follows/of:number",
    );
    assert_fields(
        &["stats", "-", "--format", "json"],
        capture(),
        "capture:string span_ns:number bus_ns:number poll_ns:number data_writes:number
        unchanged_writes:number commands:number needless_commands:number refresh/count:number
        refresh/median_ns:number refresh/longest_ns:number savings/0/time_ns:number
        savings/0/advice:string",
    );
}

#[test]
fn json_keeps_the_fields_of_regions_frames_and_settings() {
    let read = |name| std::fs::read(fixture(name)).unwrap();
    assert_fields(
        &[
            "screen",
            "-",
            "--all",
            "--format",
            "json",
            "--region",
            "top=row 1",
        ],
        read("liquidcrystal-16x2.vcd"),
        "regions/top:string",
    );
    assert_fields(
        &["stats", "-", "--format", "json"],
        read("u8g2-128x64.vcd.gz"),
        "frames/count:number frames/slowest_ns:number frames/slowest_time_ns:number",
    );
    assert_fields(
        &["diff", &fixture("st7032-i2c.vcd"), "-", "--format", "json"],
        read("st7032-i2c.vcd"),
        "settings:array",
    );
}

#[test]
fn the_virtual_display_keeps_its_signatures() {
    use lcdscope::{ErrorKind, Line, VirtualDisplay};
    use std::time::Duration;
    type Made<T> = Result<T, Error>;
    type Levels = [(Line, bool)];
    fn shared<T: Clone + std::fmt::Debug + Send + Sync>() {}

    let _ = (shared::<VirtualDisplay>, shared::<lcdscope::Episode>);
    let _: [fn(Options, &str) -> Made<Options>; 2] = [Options::pins, Options::power_on];
    let _: fn(Options, u8) -> Options = Options::i2c_address;
    let _: fn(&VirtualDisplay, Duration) -> Made<()> = VirtualDisplay::set_pin_time;
    let _: fn(&VirtualDisplay, Duration, &Levels) -> Made<()> = VirtualDisplay::set_at;
    let _: fn(&VirtualDisplay, Line) -> Made<bool> = VirtualDisplay::is_high;
    let _: fn(&VirtualDisplay, &'static str) -> Made<()> = VirtualDisplay::save;
    let _: fn(&VirtualDisplay) = VirtualDisplay::discard_trace;
    let _: fn(&VirtualDisplay) -> Duration = VirtualDisplay::now;
    let _: fn(&VirtualDisplay) -> Screen = VirtualDisplay::screen;
    let _: fn(&VirtualDisplay) -> Vec<Finding> = VirtualDisplay::findings;
    let made: Made<VirtualDisplay> = VirtualDisplay::new(&Options::default());
    assert_eq!(made.unwrap_err().kind(), ErrorKind::Usage);
}

#[test]
fn the_rust_api_keeps_its_signatures() {
    use std::fmt::{Debug, Display};
    use std::hash::Hash;
    type Made<T> = Result<T, Error>;
    fn plain<T: Clone + Debug + PartialEq + Send + Sync>() {}
    fn word<T: Copy + Debug + Display + Eq + Hash + Send + Sync>() {}
    fn instant<
        T: Default + Ord + std::str::FromStr + std::ops::Add + std::ops::Sub + std::ops::Neg,
    >() {
    }
    fn failure<T: std::error::Error + Eq + From<std::io::Error>>() {}
    fn steps<T: Iterator<Item = Made<Instruction>> + Debug + Send>() {}

    let _ = (
        plain::<Finding>,
        plain::<Instruction>,
        plain::<Module>,
        plain::<Screen>,
        plain::<Error>,
    );
    let _ = (word::<Op>, word::<Rule>, word::<Severity>, word::<Time>);
    let _ = (instant::<Time>, failure::<Error>, steps::<Analysis>);
    let _: fn() -> ExitCode = lcdscope::run;
    let _: fn(&'static str, &Options) -> Made<Analysis> = Analysis::open;
    let _: fn(&'static str) -> Made<Module> = Module::from_path;
    let _: [fn(Options, &str) -> Made<Options>; 3] =
        [Options::size, Options::map, Options::sample_rate];
    let _: [fn(Time) -> i64; 2] = [Time::as_picos, Time::as_nanos];
    let _: [fn(&Instruction) -> bool; 2] = [Instruction::rs, Instruction::rw];
    let _: [fn(&Instruction) -> u8; 2] = [Instruction::byte, Instruction::unknown_bits];

    let capture = Cursor::new(Bus::four_wire().start().print(0x28, "A").trace().vcd());
    let options = Options::default().module(Module::named("hd44780").unwrap());
    let mut analysis = Analysis::from_reader("name", capture, &options).unwrap();
    let last: Instruction = analysis.by_ref().last().unwrap().unwrap();
    let (screen, findings, _): (Screen, Vec<Finding>, Vec<String>) =
        (analysis.screen(), analysis.findings(), analysis.notices());
    let codes: Option<Vec<Vec<Option<u8>>>> = screen.codes();
    let rows: Vec<String> = screen.rows();
    assert_eq!(
        (last.op(), last.time(), analysis.module().name()),
        (Op::WriteData, screen.time(), "hd44780")
    );
    assert_eq!(
        (screen.display_on(), codes.unwrap()[1][0], rows[1].trim()),
        (Some(true), Some(b'A'), "A")
    );
    let found = &findings[0];
    assert_eq!(
        (
            found.rule(),
            found.severity(),
            found.count(),
            found.caused_by()
        ),
        (Rule::DdramAddress, Severity::Warning, 1u64, None::<Rule>)
    );
    assert!(found.time() < last.time() && found.message().contains("0x28"));
}
