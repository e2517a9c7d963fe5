//! How busy each stretch of a capture is, at a resolution that halves as the capture grows.

use std::ops::Range;

use crate::Time;
use crate::analysis::engine::Step;
use crate::rule::RuleSet;

const BUCKETS: usize = 2048;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Bucket {
    pub steps: u64,
    pub broken: RuleSet,
}

impl Bucket {
    fn merged(self, other: &Bucket) -> Bucket {
        Bucket {
            steps: self.steps + other.steps,
            broken: self.broken.union(other.broken),
        }
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Activity {
    origin: Option<Time>,
    /// A bucket is two to this power picoseconds wide.
    scale: u32,
    buckets: Vec<Bucket>,
}

impl Activity {
    pub(super) fn add(&mut self, step: &Step) {
        let time = step.event.time();
        let since = (time - *self.origin.get_or_insert(time)).as_picos().max(0) as u64;
        while since >> self.scale >= BUCKETS as u64 {
            self.buckets = self
                .buckets
                .chunks(2)
                .map(|pair| pair.iter().fold(Bucket::default(), Bucket::merged))
                .collect();
            self.scale += 1;
        }
        let index = (since >> self.scale) as usize;
        self.buckets
            .resize(self.buckets.len().max(index + 1), Bucket::default());
        self.buckets[index] = self.buckets[index].merged(&Bucket {
            steps: 1,
            broken: step.broken,
        });
    }

    /// The buckets that start within `span`.
    pub(crate) fn within(&self, span: Range<Time>) -> Bucket {
        let index = |time: Time| {
            ((time - self.origin.unwrap_or_default()).as_picos().max(0) as u64)
                .div_ceil(1 << self.scale)
                .min(self.buckets.len() as u64) as usize
        };
        self.buckets[index(span.start)..index(span.end)]
            .iter()
            .fold(Bucket::default(), Bucket::merged)
    }
}
