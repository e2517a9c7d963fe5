//! What `meta.json` says of the channels and of time zero.

use serde::Deserialize;
use serde_json::Value;

use crate::Error;
use crate::error::Result;

const VERSIONS: std::ops::RangeInclusive<u64> = 10..=22;

#[derive(Deserialize)]
struct Versioned {
    version: u64,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub(super) struct Meta {
    bin_data: Vec<Item>,
    data: Data,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Data {
    rows_settings: Vec<Item>,
    analyzers: Vec<SavedAnalyzer>,
    time_manager: Value,
    digital_trigger_time: Option<f64>,
}

/// A recorded channel, or a row of the view. Later versions nest the row's channel.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Item {
    r#type: String,
    device_channel: Option<u64>,
    index: Option<u64>,
    file: String,
    name: Option<String>,
    channel: Option<Box<Item>>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct SavedAnalyzer {
    r#type: String,
    settings: Vec<AnalyzerSetting>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct AnalyzerSetting {
    title: String,
    setting: Value,
}

impl Item {
    fn digital_number(&self) -> Option<u64> {
        let own = self.channel.as_deref().unwrap_or(self);
        own.device_channel
            .or(own.index)
            .filter(|_| own.r#type == "Digital")
    }
}

impl Meta {
    pub(super) fn parse(json: &[u8]) -> Result<Meta> {
        let unreadable = |error: serde_json::Error| Error::new(format!("meta.json: {error}"));
        let Versioned { version } = serde_json::from_slice(json).map_err(unreadable)?;
        if !VERSIONS.contains(&version) {
            return Err(Error::new(format!(
                "this is version {version} of Logic 2's format, and lcdscope reads {} to {}; use File, Export Raw Data, as CSV",
                VERSIONS.start(),
                VERSIONS.end()
            )));
        }
        serde_json::from_slice(json).map_err(unreadable)
    }

    /// Each channel's number with its entry, in the order of the numbers.
    pub(super) fn digital_entries(&self) -> impl Iterator<Item = (u64, &str)> {
        let entries = self
            .bin_data
            .iter()
            .filter_map(|item| Some((item.digital_number()?, item.file.trim_start_matches("./"))));
        entries
            .collect::<std::collections::BTreeMap<_, _>>()
            .into_iter()
    }

    pub(super) fn name(&self, number: u64) -> String {
        let row = self
            .data
            .rows_settings
            .iter()
            .find(|row| row.digital_number() == Some(number));
        row.and_then(|row| row.name.clone())
            .filter(|name| !name.is_empty())
            .unwrap_or_else(|| format!("Channel {number}"))
    }

    pub(super) fn role(&self, number: u64) -> Option<String> {
        let analyzer = ["HD44780", "I2C"].iter().find_map(|kind| {
            self.data
                .analyzers
                .iter()
                .find(|analyzer| analyzer.r#type == *kind)
        })?;
        let mut roles = analyzer
            .settings
            .iter()
            .filter(|setting| setting.setting["value"] == number);
        roles.find_map(|setting| match setting.title.as_str() {
            title @ ("SDA" | "SCL") => Some(title.to_owned()),
            title => title.strip_suffix(" Signal").map(str::to_owned),
        })
    }

    /// Where the view has time zero.
    pub(super) fn trigger_seconds(&self) -> f64 {
        let is_zero = self.data.time_manager["t0"]["type"] == "trigger";
        self.data
            .digital_trigger_time
            .filter(|&seconds| is_zero && seconds >= 0.0)
            .unwrap_or(0.0)
    }
}
