//! The module file format. Users keep these files, so a key never changes its meaning.

use serde::Deserialize;

use super::{
    CharacterLayout, Colour, Dialect, Execution, Family, Geometry, Glass, Module, Panel, Rom,
    Selects, Size,
};
use crate::capture::Thresholds;
use crate::error::Result;
use crate::text::printable;
use crate::{Error, Rule, Time};

const FORMAT: u32 = 1;
/// Hitachi's figure at 5 V.
const USUAL_POWER_ON: Time = Time::ms(15);

#[derive(Deserialize)]
struct Versioned {
    format: Option<u32>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ModuleFile {
    #[serde(rename = "format")]
    _format: Option<u32>,
    name: String,
    #[serde(default)]
    description: String,
    family: Family,
    instruction_set: Option<Dialect>,
    size: Option<String>,
    row_addresses: Option<Vec<u8>>,
    rom: Option<Rom>,
    selects: Option<Selects>,
    timing_ns: LimitsTable,
    serial_ns: Option<LimitsTable>,
    i2c_ns: Option<I2cTiming>,
    execution: Option<ExecutionTable>,
    panel: Option<Panel>,
    inputs: Inputs,
    glass: GlassTable,
}

/// A finite number that is not negative, and small enough to be a time in nanoseconds.
#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "f64")]
struct Figure(f64);

impl TryFrom<f64> for Figure {
    type Error = &'static str;

    fn try_from(value: f64) -> Result<Figure, &'static str> {
        (0.0..=1e9)
            .contains(&value)
            .then_some(Figure(value))
            .ok_or("a figure must be between 0 and 1e9")
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct LimitsTable {
    e_cycle: Option<Figure>,
    e_high: Option<Figure>,
    e_low: Option<Figure>,
    e_edge: Option<Figure>,
    addr_setup: Option<Figure>,
    addr_hold: Option<Figure>,
    data_setup: Option<Figure>,
    data_hold: Option<Figure>,
    read_delay: Option<Figure>,
    read_hold: Option<Figure>,
    reset_pulse: Option<Figure>,
    dc_setup: Option<Figure>,
    dc_hold: Option<Figure>,
    #[serde(default)]
    unconfirmed: Vec<RuleName>,
    #[serde(default)]
    warn_if_guessed: Vec<RuleName>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct I2cTiming {
    scl_low: Option<Figure>,
    scl_high: Option<Figure>,
    data_hold: Option<Figure>,
}

/// How a module came to be used.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Choice {
    Named,
    Guessed,
}

#[derive(Deserialize)]
#[serde(try_from = "String")]
struct RuleName(Rule);

impl TryFrom<String> for RuleName {
    type Error = Error;

    fn try_from(name: String) -> Result<RuleName> {
        name.parse().map(RuleName)
    }
}

impl LimitsTable {
    fn unconfirmed(&self, choice: Choice) -> Vec<Rule> {
        let if_guessed = self
            .warn_if_guessed
            .iter()
            .filter(|_| choice == Choice::Guessed);
        self.unconfirmed
            .iter()
            .chain(if_guessed)
            .map(|name| name.0)
            .collect()
    }
}

/// For a controller that takes each byte as it comes.
const NEVER_BUSY: ExecutionTable = ExecutionTable {
    clear_us: None,
    instruction_us: Figure(0.0),
    data_us: Figure(0.0),
    nominal_khz: Figure(1.0),
    slowest_khz: Figure(1.0),
    spread: None,
    power_on_ms: None,
    home_is_slow: None,
    short_wait_is_warning: false,
};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ExecutionTable {
    clear_us: Option<Figure>,
    instruction_us: Figure,
    data_us: Figure,
    nominal_khz: Figure,
    slowest_khz: Figure,
    spread: Option<Figure>,
    power_on_ms: Option<Figure>,
    home_is_slow: Option<bool>,
    #[serde(default)]
    short_wait_is_warning: bool,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Inputs {
    high_v: Figure,
    low_v: Figure,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct GlassTable {
    dot: HexColour,
    background: HexColour,
    dot_mm: [Figure; 2],
    pitch_mm: [Figure; 2],
}

#[derive(Deserialize)]
#[serde(try_from = "String")]
struct HexColour(Colour);

impl TryFrom<String> for HexColour {
    type Error = &'static str;

    fn try_from(text: String) -> Result<HexColour, &'static str> {
        let value = text
            .strip_prefix('#')
            .filter(|digits| digits.len() == 6)
            .and_then(|digits| u32::from_str_radix(digits, 16).ok());
        let [_, red, green, blue] = value
            .ok_or("write a colour like \"#9acd32\"")?
            .to_be_bytes();
        Ok(HexColour(Colour([red, green, blue])))
    }
}

fn require(holds: bool, rule: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::new(rule)) }
}

pub(super) fn parse(text: &str, choice: Choice) -> Result<Module> {
    let located = |error: toml::de::Error| {
        let before = error
            .span()
            .and_then(|span| text.get(..span.start))
            .unwrap_or("");
        Error::new(error.message()).at_line(before.matches('\n').count() as u64 + 1)
    };
    // The version is read first, so that a newer file is not blamed for its new keys.
    let format = toml::from_str::<Versioned>(text)
        .map_err(located)?
        .format
        .unwrap_or(FORMAT);
    require(
        format == FORMAT,
        &format!("this is module format {format}, and this lcdscope reads format {FORMAT}"),
    )?;
    let file: ModuleFile = toml::from_str(text).map_err(located)?;

    let is_character = file.family == Family::Hd44780;
    let is_dots_only = !is_character && file.family != Family::St7920;
    let times = file.execution.as_ref().unwrap_or(&NEVER_BUSY);
    require(
        file.panel.is_none() || is_dots_only && file.family != Family::Ks0108,
        "this family has no [panel]",
    )?;
    let panel = file.panel.unwrap_or_default();
    require(
        matches!(panel.dots_a_byte, None | Some(6 | 8)),
        "[panel] dots_a_byte is 6 or 8",
    )?;
    require(
        file.execution.is_some() || file.family != Family::Ks0108,
        "this family needs [execution]",
    )?;
    require(
        is_character || file.row_addresses.is_none() && (file.rom.is_none() || !is_dots_only),
        "rom and row_addresses are for the hd44780 family",
    )?;
    require(
        file.instruction_set
            .is_none_or(|dialect| dialect.belongs_to(file.family)),
        "this instruction_set belongs to another family",
    )?;
    require(
        file.family == Family::Ks0108 || file.selects.is_none(),
        "selects is for the ks0108 family",
    )?;
    require(
        is_dots_only || times.clear_us.is_some(),
        "[execution] needs clear_us",
    )?;
    require(
        file.inputs.low_v.0 < file.inputs.high_v.0,
        "[inputs] low_v must be below high_v",
    )?;
    Ok(Module {
        geometry: geometry(&file)?,
        name: printable(&file.name),
        description: printable(&file.description),
        family: file.family,
        dialect: file.instruction_set.unwrap_or_default(),
        rom: file.rom.unwrap_or(if file.family == Family::St7920 {
            Rom::Gb2312
        } else {
            Rom::A00
        }),
        serial_limits: file.serial_ns.as_ref().map_or(Vec::new(), limits),
        selects: file.selects,
        limits: limits(&file.timing_ns),
        unconfirmed: file.timing_ns.unconfirmed(choice),
        i2c_limits: file.i2c_ns.as_ref().map_or(Vec::new(), |timing| {
            in_nanoseconds([
                (Rule::I2cLow, timing.scl_low),
                (Rule::I2cHigh, timing.scl_high),
                // Few microcontrollers meet it, so it is checked only for a part that is named.
                (
                    Rule::I2cHold,
                    timing.data_hold.filter(|_| choice == Choice::Named),
                ),
            ])
        }),
        serial_unconfirmed: file
            .serial_ns
            .as_ref()
            .map_or(Vec::new(), |timing| timing.unconfirmed(choice)),
        panel,
        execution: execution(times)?,
        power_on: times
            .power_on_ms
            .map(|wait| Time::ms(1).scaled(wait.0))
            .or(is_character.then_some(USUAL_POWER_ON)),
        thresholds: Thresholds {
            low: file.inputs.low_v.0 as f32,
            high: file.inputs.high_v.0 as f32,
        },
        glass: glass(&file.glass)?,
        is_upside_down: false,
    })
}

fn geometry(file: &ModuleFile) -> Result<Option<Geometry>> {
    let Some(size) = &file.size else {
        return require(file.row_addresses.is_none(), "row_addresses needs a size").map(|()| None);
    };
    let size: Size = size.parse()?;
    let usual = file
        .family
        .geometry(size)
        .ok_or_else(|| Error::new(format!("this family has no {size} modules")))?;
    Ok(Some(match &file.row_addresses {
        Some(addresses) => Geometry::Character(CharacterLayout::with_starts(size, addresses)?),
        None => usual,
    }))
}

fn limits(timing: &LimitsTable) -> Vec<(Rule, Time)> {
    in_nanoseconds([
        (Rule::ECycle, timing.e_cycle),
        (Rule::EHigh, timing.e_high),
        (Rule::ELow, timing.e_low),
        (Rule::EEdge, timing.e_edge),
        (Rule::AddrSetup, timing.addr_setup),
        (Rule::AddrHold, timing.addr_hold),
        (Rule::DataSetup, timing.data_setup),
        (Rule::DataHold, timing.data_hold),
        (Rule::ReadDelay, timing.read_delay),
        (Rule::ReadHold, timing.read_hold),
        (Rule::ResetPulse, timing.reset_pulse),
        (Rule::DcSetup, timing.dc_setup),
        (Rule::DcHold, timing.dc_hold),
    ])
}

fn in_nanoseconds(table: impl IntoIterator<Item = (Rule, Option<Figure>)>) -> Vec<(Rule, Time)> {
    table
        .into_iter()
        .filter_map(|(rule, limit)| Some((rule, Time::ns(1).scaled(limit?.0))))
        .collect()
}

fn execution(table: &ExecutionTable) -> Result<Execution> {
    let micros = |figure: Figure| Time::us(1).scaled(figure.0);
    let (nominal_khz, slowest_khz, spread) = (
        table.nominal_khz.0,
        table.slowest_khz.0,
        table.spread.map_or(1.0, |spread| spread.0),
    );
    require(
        (1.0..=nominal_khz).contains(&slowest_khz),
        "[execution] slowest_khz must be between 1 and nominal_khz",
    )?;
    require(spread >= 1.0, "[execution] spread must be at least 1")?;
    let clear = micros(table.clear_us.unwrap_or(table.instruction_us));
    Ok(Execution {
        clear,
        instruction: micros(table.instruction_us),
        data: micros(table.data_us),
        nominal_khz,
        slowest_khz,
        spread,
        home_is_slow: table.home_is_slow.unwrap_or(true),
        short_wait_is_warning: table.short_wait_is_warning,
    })
}

fn glass(table: &GlassTable) -> Result<Glass> {
    let (dot_mm, pitch_mm) = (
        table.dot_mm.map(|size| size.0),
        table.pitch_mm.map(|size| size.0),
    );
    require(
        (0..2).all(|axis| 0.0 < dot_mm[axis] && dot_mm[axis] <= pitch_mm[axis]),
        "[glass] dot_mm must be above zero and no larger than pitch_mm",
    )?;
    Ok(Glass {
        dot: table.dot.0,
        background: table.background.0,
        dot_mm,
        pitch_mm,
    })
}
