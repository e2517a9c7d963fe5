//! Accounts for every strobe: each one that is seen is either judged, or set aside for a named reason.

use crate::Time;

macro_rules! reasons {
    ($($reason:ident $name:literal $words:literal,)*) => {
        /// Why a strobe is not judged.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Reason {
            $($reason,)*
        }

        impl Reason {
            pub(crate) const ALL: &[Reason] = &[$(Reason::$reason,)*];

            /// Scripts depend on these names.
            pub(crate) fn name(self) -> &'static str {
                match self { $(Reason::$reason => $name,)* }
            }

            /// Follows a count.
            pub(crate) fn words(self) -> &'static str {
                match self { $(Reason::$reason => $words,)* }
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
pub(crate) struct Aside {
    pub reason: Reason,
    pub count: u64,
    pub from: Time,
    pub to: Time,
}

impl Aside {
    pub(crate) fn one(reason: Reason, time: Time) -> Aside {
        Aside {
            reason,
            count: 1,
            from: time,
            to: time,
        }
    }

    /// Adds it to the one of its reason.
    fn join(self, all: &mut Vec<Aside>) {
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
    pub set_aside: Vec<Aside>,
    /// Not yet shown among the instructions.
    unlisted: Vec<Aside>,
}

impl Ledger {
    /// For strobes that the listing shows in another way, or not at all.
    #[cold]
    pub(crate) fn count(&mut self, aside: Aside) {
        if aside.count > 0 {
            aside.join(&mut self.set_aside);
        }
    }

    /// Counts them, and keeps them for the listing.
    #[cold]
    pub(crate) fn list(&mut self, aside: Aside) {
        self.count(aside);
        aside.join(&mut self.unlisted);
    }

    /// The earliest that began before `time` and has yet to be listed.
    #[inline]
    pub(crate) fn next_unlisted(&mut self, time: Time) -> Option<Aside> {
        let (index, first) = self
            .unlisted
            .iter()
            .enumerate()
            .min_by_key(|(_, aside)| aside.from)?;
        (first.from < time).then(|| self.unlisted.remove(index))
    }

    pub(crate) fn aside(&self, reason: Reason) -> Option<&Aside> {
        self.set_aside.iter().find(|aside| aside.reason == reason)
    }
}
