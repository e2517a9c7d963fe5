//! How long each instruction takes, and what the waits of a capture add up to.

use crate::Time;
use crate::controller::Op;
use crate::finding::Kind;
use crate::module::Execution;

/// A longer gap is the firmware doing something else, not a delay in its driver.
pub(crate) const LONGEST_DELAY: Time = Time::ms(20);

pub(super) fn kind_after(op: Op) -> (Kind, &'static str) {
    match op {
        Op::Clear => (Kind::AfterClear, "Clear"),
        Op::Home => (Kind::AfterHome, "Home"),
        Op::FunctionSet => (Kind::AfterFunctionSet, "each function set"),
        Op::WriteData | Op::ReadData => (Kind::AfterData, "each byte of data"),
        _ => (Kind::AfterCommand, "each command"),
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Class {
    Clear,
    Instruction,
    Data,
}

impl Class {
    #[inline]
    pub(super) fn of(op: Op, execution: &Execution) -> Class {
        match op {
            Op::Clear => Class::Clear,
            Op::Home if execution.home_is_slow => Class::Clear,
            Op::WriteData | Op::ReadData => Class::Data,
            _ => Class::Instruction,
        }
    }
}

/// At the nominal clock.
pub(crate) fn execution_time(execution: &Execution, op: Op) -> Time {
    [execution.clear, execution.instruction, execution.data][Class::of(op, execution) as usize]
}

/// Time between accesses, in bursts of traffic.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Waiting {
    pub total: Time,
    /// Beyond what the slowest unit needs.
    pub spare: Time,
}

/// The slowest oscillator, in kHz, that the timed waits of each kind allow.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Tolerance {
    /// Clear and Home.
    pub after_clear: Option<f64>,
    pub after_the_rest: Option<f64>,
    /// The shortest timed wait after Clear, after another command, and after data.
    pub shortest: [Option<Time>; 3],
}
