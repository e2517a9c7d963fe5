//! Cuts channels in volts into logic levels, and measures their edges.

use super::{Change, Edge, LevelFault, Sink, Slot};
use crate::Time;

/// Samples held back to learn each channel's swing, once something has moved.
const SURVEY_VALUES: usize = 1 << 20;
/// A channel that moves by less than this is at rest.
const LEAST_SWING: f32 = 1.0;
/// Splits low from high for a channel at rest between the thresholds.
const TTL_MIDPOINT: f32 = 1.4;

/// An input reads low at or below `low` and high at or above `high`, in volts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Thresholds {
    pub low: f32,
    pub high: f32,
}

impl Thresholds {
    /// At 0.3 and 0.7 of each channel's own swing, as I2C has them.
    pub(crate) const OF_THE_SWING: Thresholds = Thresholds {
        low: f32::MIN,
        high: f32::MAX,
    };
}

struct Comparator {
    slot: Slot,
    cut: Thresholds,
    /// The cut is at the module's thresholds, so edges mean what the datasheet means.
    true_to_module: bool,
    level: Option<bool>,
    /// The first sample after the last one beyond the threshold of the present level.
    left_at: Option<Time>,
    /// A shortfall to report when the channel first takes that level.
    shortfall: [Option<f32>; 2],
}

pub(super) struct Slicer {
    thresholds: Thresholds,
    slots: Vec<Slot>,
    held_rows: Vec<Change>,
    held_volts: Vec<f32>,
    moved: bool,
    comparators: Vec<Comparator>,
}

impl Slicer {
    pub(super) fn new(slots: Vec<Slot>, thresholds: Thresholds) -> Slicer {
        Slicer {
            thresholds,
            slots,
            held_rows: Vec::new(),
            held_volts: Vec::new(),
            moved: false,
            comparators: Vec::new(),
        }
    }

    /// `logic` has the levels of the other channels at this sample; `volts` has a value for each slot.
    pub(super) fn push(&mut self, logic: Change, volts: &[f32], sink: &mut Sink) {
        if self.comparators.len() == self.slots.len() {
            return self.cut(logic, volts, sink);
        }
        self.moved |= self
            .held_volts
            .iter()
            .zip(volts)
            .any(|(first, now)| (first - now).abs() > LEAST_SWING);
        self.held_rows.push(logic);
        self.held_volts.extend_from_slice(volts);
        if self.held_volts.len() + 6 * self.held_rows.len() < SURVEY_VALUES {
            return;
        }
        if self.moved {
            return self.release(sink);
        }
        // A long wait before the trigger teaches nothing: cut its older half now, and go on looking.
        self.comparators = self.survey();
        self.cut_held(self.held_rows.len() / 2, sink);
        self.comparators.clear();
    }

    /// Cuts whatever is still held back.
    pub(super) fn release(&mut self, sink: &mut Sink) {
        if !self.held_rows.is_empty() {
            self.comparators = self.survey();
            self.cut_held(self.held_rows.len(), sink);
        }
    }

    fn cut_held(&mut self, count: usize, sink: &mut Sink) {
        let rows: Vec<Change> = self.held_rows.drain(..count).collect();
        let volts: Vec<f32> = self.held_volts.drain(..count * self.slots.len()).collect();
        for (&logic, volts) in rows.iter().zip(volts.chunks(self.slots.len())) {
            self.cut(logic, volts, sink);
        }
    }

    fn survey(&self) -> Vec<Comparator> {
        let columns = self.slots.len();
        let plateaus: Vec<[Option<f32>; 2]> = (0..columns)
            .map(|column| {
                plateaus(
                    self.held_volts
                        .iter()
                        .skip(column)
                        .step_by(columns)
                        .copied()
                        .collect(),
                )
            })
            .collect();
        // A channel that has not moved yet will swing like those that have: one part drives them all.
        let typical = plateaus
            .iter()
            .find_map(|[low, high]| low.zip(*high))
            .unwrap_or((0.0, 5.0));
        let Thresholds {
            low: needed_low,
            high: needed_high,
        } = self.thresholds;
        let comparator = |(&slot, &[own_low, own_high]): (&Slot, &[Option<f32>; 2])| {
            let (low, high) = (own_low.unwrap_or(typical.0), own_high.unwrap_or(typical.1));
            let true_to_module = low <= needed_low && high >= needed_high;
            let share = if self.thresholds == Thresholds::OF_THE_SWING {
                0.2
            } else {
                0.1
            };
            let (middle, margin) = ((low + high) / 2.0, (high - low).abs() * share);
            let cut = if true_to_module {
                self.thresholds
            } else {
                Thresholds {
                    low: middle - margin,
                    high: middle + margin,
                }
            };
            let shortfall = [
                own_low.filter(|&volts| volts > needed_low),
                own_high.filter(|&volts| volts < needed_high),
            ];
            Comparator {
                slot,
                cut,
                true_to_module,
                level: None,
                left_at: None,
                shortfall,
            }
        };
        self.slots.iter().zip(&plateaus).map(comparator).collect()
    }

    fn cut(&mut self, mut row: Change, volts: &[f32], sink: &mut Sink) {
        for (comparator, &volts) in self.comparators.iter_mut().zip(volts) {
            let Comparator { slot, cut, .. } = *comparator;
            let reached = (volts >= cut.high || volts <= cut.low).then_some(volts >= cut.high);
            let left_at = *comparator.left_at.get_or_insert(row.time);
            if let Some(high) = reached {
                if comparator.true_to_module && comparator.level == Some(!high) {
                    sink.batch.edges.push(Edge {
                        slot,
                        end: row.time,
                        duration: row.time - left_at,
                    });
                }
                if let Some(volts) = comparator.shortfall[usize::from(high)].take() {
                    let threshold = if high {
                        self.thresholds.high
                    } else {
                        self.thresholds.low
                    };
                    let fault = LevelFault {
                        slot,
                        time: row.time,
                        volts,
                        threshold,
                    };
                    sink.batch.level_faults.push(fault);
                }
                (comparator.level, comparator.left_at) = (reached, None);
            }
            row.high = row.high & !slot.bit()
                | if comparator.level == Some(true) {
                    slot.bit()
                } else {
                    0
                };
            row.unknown = row.unknown & !slot.bit()
                | if comparator.level.is_none() {
                    slot.bit()
                } else {
                    0
                };
        }
        sink.push(row);
    }
}

/// The levels at which a channel rests, low and high. Percentiles leave out edges and overshoot.
fn plateaus(mut volts: Vec<f32>) -> [Option<f32>; 2] {
    volts.sort_unstable_by(f32::total_cmp);
    let (Some(&least), Some(&most)) = (volts.first(), volts.last()) else {
        return [None, None];
    };
    let median = volts[volts.len() / 2];
    let at_rest = if median < TTL_MIDPOINT {
        [Some(median), None]
    } else {
        [None, Some(median)]
    };
    let (lower, upper) =
        volts.split_at(volts.partition_point(|&value| value < (least + most) / 2.0));
    let (Some(&low), Some(&high)) = (lower.get(lower.len() / 4), upper.get(upper.len() * 3 / 4))
    else {
        return at_rest;
    };
    // Crosstalk on a resting line spends its time on slopes; a driven level is flat.
    let flat = |side: &[f32], level: f32| {
        side.iter()
            .filter(|&&value| (value - level).abs() < (high - low) * 0.15)
            .count()
            * 3
            >= side.len()
    };
    if high - low > LEAST_SWING * 1.4 && flat(lower, low) && flat(upper, high) {
        [Some(low), Some(high)]
    } else {
        at_rest
    }
}
