//! The causes by which the occurrences of one rule are told apart.

use std::fmt;

macro_rules! kinds {
    ($($(#[$doc:meta])* $kind:ident $name:literal,)*) => {
        /// Occurrences of a rule are of one kind if one change would fix them all.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
        pub(crate) enum Kind {
            /// Of a rule that has one cause.
            #[default]
            General,
            $($(#[$doc])* $kind,)*
        }

        impl Kind {
            pub(crate) const ALL: &[Kind] = &[Kind::General, $(Kind::$kind,)*];

            /// Reports and baselines hold these names, so none may change.
            pub(crate) fn name(self) -> &'static str {
                match self {
                    Kind::General => "general",
                    $(Kind::$kind => $name,)*
                }
            }
        }
    };
}

kinds! {
    AfterClear "after-clear",
    AfterHome "after-home",
    AfterFunctionSet "after-function-set",
    AfterCommand "after-command",
    AfterData "after-data",
    /// The driver went on although the busy flag was set.
    FlagIgnored "flag-ignored",

    StuckLow "stuck-low",
    StuckHigh "stuck-high",
    Bridged "bridged",
/// A line is wrong for single strobes.
LostBits "lost-bits",
/// A line is wrong in short spells, as behind a contact that bounces.
Bouncing "bouncing",
Floating "floating",
SlowRise "slow-rise",
/// E is x or z.
    Undriven "undriven",
    NoWidth "no-width",
    /// A line is set, and set back as E rises.
    Knocked "knocked-back",
    WhileShifted "while-shifted",
    /// A serial byte comes from its lowest bit.
    BitOrder "bit-order",
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
