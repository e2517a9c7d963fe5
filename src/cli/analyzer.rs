//! What `sigrok-cli` says of a logic analyzer, and the flags that make it stream.

use itertools::Itertools;

use crate::Error;
use crate::error::Result;
use crate::sampling::Rate;

/// Catches every E pulse of a usual driver, and USB 2 keeps up with it on sixteen channels.
const WANTED_HERTZ: f64 = 12e6;
const LIMITS: [&str; 3] = ["--samples", "--time", "--frames"];

#[derive(Debug, PartialEq)]
pub(super) struct Analyzer {
    /// For `--driver`, with the connection where the scan gives one.
    pub driver: String,
    channels: Vec<String>,
    /// The output of `--show`.
    pub description: String,
}

/// From lines such as `fx2lafw:conn=1.5 - Saleae Logic with 8 channels: D0 D1 …`.
pub(super) fn in_scan(scan: &str) -> impl Iterator<Item = Analyzer> {
    scan.lines().filter_map(|line| {
        let (driver, rest) = line
            .split_once(" - ")
            .filter(|(driver, _)| !driver.contains(' '))?;
        let channels = rest.rsplit_once(": ").map_or("", |(_, names)| names);
        Some(Analyzer {
            driver: driver.to_owned(),
            channels: channels.split_whitespace().map(str::to_owned).collect(),
            description: String::new(),
        })
    })
}

/// Whether the user's own flags end the capture by themselves.
pub(super) fn has_a_limit(more: &[String]) -> bool {
    more.iter()
        .any(|word| LIMITS.iter().any(|flag| word.starts_with(flag)))
}

impl Analyzer {
    /// The demo device is no hardware, and any FT232R serial adapter passes for an analyzer.
    pub(super) fn is_only_by_name(&self) -> bool {
        matches!(self.driver.split(':').next(), Some("demo" | "ftdi-la"))
    }

    fn setting(&self, name: &str) -> Option<&str> {
        self.description
            .lines()
            .find_map(|line| line.trim_start().strip_prefix(name))
    }

    /// The fastest up to the wanted one, or else the slowest.
    pub(super) fn rate(&self) -> Option<Rate> {
        let range = self
            .setting("samplerate (")
            .and_then(|range| range.split_once(" - "));
        if let Some((least, most)) =
            range.and_then(|(least, most)| Rate::leading(least).zip(Rate::leading(most)))
        {
            return Rate::from_hertz(WANTED_HERTZ.min(most.hertz()).max(least.hertz()));
        }
        let listed = self
            .description
            .lines()
            .skip_while(|line| !line.contains("supported samplerates"))
            .skip(1)
            .map_while(Rate::leading);
        let (slow, fast): (Vec<Rate>, Vec<Rate>) =
            listed.partition(|rate| rate.hertz() <= WANTED_HERTZ);
        slow.last()
            .or(fast.first())
            .copied()
            .or(Rate::from_hertz(WANTED_HERTZ))
    }

    /// Analog inputs, which follow the logic ones, would halve the rate or end the VCD.
    fn logic_channels(&self) -> &[String] {
        let is_logic = |name: &&String| {
            name.strip_prefix('D')
                .is_some_and(|number| number.parse::<u8>().is_ok())
        };
        match self.channels.iter().take_while(is_logic).count() {
            0 => &self.channels,
            count => &self.channels[..count],
        }
    }

    /// Adds every channel below the highest that is wanted, since libsigrok 0.5 takes the n-th
    /// enabled channel for the n-th probe.
    fn without_gaps(&self, wanted: &str) -> String {
        let place = |name: &str| self.channels.iter().position(|known| known == name);
        let places = |entry: &str| {
            let name = entry.split('=').next().unwrap_or_default();
            let (first, last) = name
                .split_once('-')
                .filter(|_| place(name).is_none())
                .unwrap_or((name, name));
            Some(place(first)?..=place(last)?)
        };
        let given = wanted.split(',').filter_map(places).flatten().collect_vec();
        let gaps =
            (0..given.iter().copied().max().unwrap_or(0)).filter(|place| !given.contains(place));
        std::iter::once(wanted)
            .chain(gaps.map(|place| self.channels[place].as_str()))
            .join(",")
    }

    /// `more` are the user's own flags, which take the place of ours.
    pub(super) fn flags(&self, rate: Rate, more: &[String]) -> Result<Vec<String>> {
        let mut config = format!("samplerate={:.0}", rate.hertz());
        let streaming = self.setting("continuous");
        // Only where it is a setting does the description say which way it stands.
        if streaming.is_some_and(|values| values.contains("(current)"))
            && !more.iter().any(|word| word.contains("continuous="))
        {
            config += ":continuous=true";
        }
        let mut flags = [
            "--driver",
            &self.driver,
            "--config",
            &config,
            "--output-format",
            "vcd",
        ]
        .map(str::to_owned)
        .to_vec();
        let (mut own, mut names_channels) = (Vec::new(), false);
        for (before, word) in std::iter::once("")
            .chain(more.iter().map(String::as_str))
            .tuple_windows()
        {
            let prefix = ["--channels=", "-C"]
                .into_iter()
                .find(|prefix| word.starts_with(prefix) && word != "-C");
            let prefix = prefix.or(matches!(before, "-C" | "--channels").then_some(""));
            names_channels |= prefix.is_some();
            own.push(prefix.map_or(word.to_owned(), |prefix| {
                prefix.to_owned() + &self.without_gaps(&word[prefix.len()..])
            }));
        }
        if !names_channels && self.logic_channels().len() < self.channels.len() {
            flags.extend(["--channels".to_owned(), self.logic_channels().join(",")]);
        }
        if !has_a_limit(more) {
            if streaming.is_none() && self.setting("Supported configuration").is_some() {
                return Err(Error::new(format!(
                    "`{}` fills its own memory and cannot stream; give a length, as with `lcdscope live -- --time 1s`",
                    self.driver
                )));
            }
            flags.extend(
                (!more.iter().any(|word| word == "--continuous"))
                    .then(|| "--continuous".to_owned()),
            );
        }
        flags.extend(own);
        Ok(flags)
    }
}
