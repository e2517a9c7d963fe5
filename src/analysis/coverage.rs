//! Which rules a capture gave anything to judge.

use super::Summary;
use crate::line::Line;
use crate::module::Family;
use crate::rule::Rule;

impl Summary {
    pub(crate) fn has_judged(&self, rule: Rule) -> bool {
        let (setup, judgement) = (&self.setup, &self.judgement);
        let (conditions, link) = (&setup.conditions, &setup.discovery.link);
        let is_probed = |line: Line| (link.wiring.probed() | conditions.probed).contains(line);
        let is_own = |family: &Family| family.traits().own_rules.contains(&rule);
        if Family::ALL.iter().any(is_own) && !is_own(&conditions.module.family) {
            return false;
        }
        match rule {
            _ if rule.has_limit() => judgement
                .timing
                .iter()
                .any(|row| row.rule == rule && row.passed > 0),
            Rule::BusyMargin => self.has_judged(Rule::Busy),
            Rule::ReadMismatch | Rule::BusContention | Rule::BusyStuck | Rule::DummyRead => {
                judgement.counts.reads > 0
            }
            Rule::LogicLevel => link
                .wiring
                .iter()
                .filter_map(|(_, source, _)| source.slot())
                .any(|slot| setup.probes.get(slot).in_volts),
            Rule::Undersampled => conditions.sampling.rate.is_some(),
            Rule::NibbleSync | Rule::NibbleOrder | Rule::InitSequence => setup.discovery.four_wire,
            Rule::RowOffset | Rule::OffScreen => conditions.size_given,
            Rule::RwHigh => is_probed(Line::Rw),
            Rule::WriteInReset => is_probed(Line::Rst),
            Rule::PowerWait => is_probed(Line::Vdd) || conditions.power_on.is_some(),
            Rule::I2cNack => is_probed(Line::Sda),
            Rule::BacklightOff => is_probed(Line::Backlight),
            _ => true,
        }
    }
}
