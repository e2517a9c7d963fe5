//! What a replay gives out.

use crate::check::expect::Expectations;
use crate::controller::{Event, Run};
use crate::rule::RuleSet;

/// An event, with the rules that it broke there and then.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Step {
    pub event: Event,
    pub broken: RuleSet,
}

/// Follows a replay in which some instructions come as runs.
pub(crate) trait Observer {
    fn step(&mut self, _step: &Step) {}

    fn run(&mut self, _run: &Run) {}
}

/// For whoever wants only the verdict.
impl Observer for () {}

impl Observer for Expectations<'_> {
    fn step(&mut self, step: &Step) {
        self.event(&step.event);
    }

    fn run(&mut self, run: &Run) {
        self.writes(run);
    }
}
