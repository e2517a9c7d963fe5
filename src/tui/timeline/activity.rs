//! How busy each stretch of a capture is, at a resolution that halves as the capture grows.

use std::ops::Range;

use crate::Time;
use crate::analysis::Step;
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

    /// The stretch that each of `count` columns stands for. Long pauses are squeezed, so that they
    /// take at most about a quarter of the columns.
    pub(crate) fn columns(&self, count: u16) -> Vec<Range<Time>> {
        let runs = || {
            self.buckets
                .chunk_by(|a, b| (a.steps == 0) == (b.steps == 0))
        };
        let usual_gap = (self.buckets.len() / 256).max(2);
        let is_pause = |run: &&[Bucket]| run[0].steps == 0 && run.len() > usual_gap;
        let (pauses, rest) = (
            runs().filter(is_pause).count(),
            runs()
                .filter(|run| !is_pause(run))
                .map(<[_]>::len)
                .sum::<usize>(),
        );
        let longest = (rest as f64 / 3.0 / pauses.max(1) as f64).min(rest as f64 / 12.0);
        let weights = runs().flat_map(|run| {
            std::iter::repeat_n(
                if is_pause(&run) {
                    (longest / run.len() as f64).min(1.0)
                } else {
                    1.0
                },
                run.len(),
            )
        });
        let ends: Vec<f64> = weights
            .scan(0.0, |sum, weight| {
                *sum += weight;
                Some(*sum)
            })
            .collect();
        let edge = |column: u16| {
            let due = ends.last().unwrap_or(&0.0) * f64::from(column) / f64::from(count);
            let whole = ends.partition_point(|&end| end <= due);
            let before = whole.checked_sub(1).map_or(0.0, |at| ends[at]);
            let part = ends
                .get(whole)
                .map_or(0.0, |end| (due - before) / (end - before));
            self.origin.unwrap_or_default() + Time::ps(1 << self.scale).scaled(whole as f64 + part)
        };
        (0..count)
            .map(|column| edge(column)..edge(column + 1))
            .collect()
    }

    /// The buckets from the one that `span` starts in.
    pub(crate) fn within(&self, span: Range<Time>) -> Bucket {
        let index = |time: Time| {
            ((time - self.origin.unwrap_or_default()).as_picos().max(0) as u64 >> self.scale)
                .min(self.buckets.len() as u64) as usize
        };
        let first = index(span.start);
        self.buckets[first..index(span.end).max(first + 1).min(self.buckets.len())]
            .iter()
            .fold(Bucket::default(), Bucket::merged)
    }
}
