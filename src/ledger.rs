//! Accounts for every strobe: each one that is seen is either judged, or set aside for a named reason.

use crate::Time;

macro_rules! reasons {
    ($($reason:ident $name:literal $words:literal,)*) => {
        /// Why a strobe is not judged.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum SkipReason {
            $($reason,)*
        }

        impl SkipReason {
            pub(crate) const ALL: &[SkipReason] = &[$(SkipReason::$reason,)*];

            /// Scripts depend on these names.
            pub(crate) fn name(self) -> &'static str {
                match self { $(SkipReason::$reason => $name,)* }
            }

            /// Follows a count.
            pub(crate) fn words(self) -> &'static str {
                match self { $(SkipReason::$reason => $words,)* }
            }
        }
    };
}

reasons! {
    PowerNoise "power-noise" "in the noise at power-on or power-off",
    OtherDevice "other-device" "for another device",
    OutsideWindow "outside-window" "outside --from and --to",
    PinsFloating "pins-floating" "made before the pins were driven",
    CaptureEdge "capture-edge" "cut off by the start or end of the capture",
    NoChipSelected "no-chip-selected" "with no chip selected",
    NotAcknowledged "not-acknowledged" "not acknowledged",
    ByteCutShort "byte-cut-short" "cut short",
    EnableUnknown "e-unknown" "with E at x or z",
    EnableLeftHigh "e-left-high" "with E left high",
    NoWidth "no-width" "of no width",
    LostWhileBusy "lost-while-busy" "lost while the display was busy",
}

/// Strobes that are set aside for one reason, between two times.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Skipped {
    pub reason: SkipReason,
    pub count: u64,
    pub from: Time,
    pub to: Time,
}

impl Skipped {
    pub(crate) fn one(reason: SkipReason, time: Time) -> Skipped {
        Skipped {
            reason,
            count: 1,
            from: time,
            to: time,
        }
    }

    /// Adds it to the one of its reason.
    fn join(self, all: &mut Vec<Skipped>) {
        match all.iter_mut().find(|known| known.reason == self.reason) {
            Some(known) => {
                known.count += self.count;
                (known.from, known.to) = (known.from.min(self.from), known.to.max(self.to));
            }
            None => all.push(self),
        }
    }
}

/// The links count what is seen, and the checks what is judged; neither is worked out from the other.
#[derive(Clone, Debug, Default)]
pub(crate) struct Ledger {
    pub seen: u64,
    pub judged: u64,
    /// One for each reason.
    pub skipped: Vec<Skipped>,
    /// Not yet shown among the instructions.
    unlisted: Vec<Skipped>,
}

impl Ledger {
    /// For strobes that the listing shows in another way, or not at all.
    #[cold]
    pub(crate) fn count(&mut self, skipped: Skipped) {
        if skipped.count > 0 {
            skipped.join(&mut self.skipped);
        }
    }

    /// Counts them, and keeps them for the listing.
    #[cold]
    pub(crate) fn list(&mut self, skipped: Skipped) {
        self.count(skipped);
        skipped.join(&mut self.unlisted);
    }

    /// The earliest that began before `time` and has yet to be listed.
    #[inline]
    pub(crate) fn next_unlisted(&mut self, time: Time) -> Option<Skipped> {
        let (index, first) = self
            .unlisted
            .iter()
            .enumerate()
            .min_by_key(|(_, skipped)| skipped.from)?;
        (first.from < time).then(|| self.unlisted.remove(index))
    }

    pub(crate) fn skipped(&self, reason: SkipReason) -> Option<&Skipped> {
        self.skipped.iter().find(|skipped| skipped.reason == reason)
    }
}
