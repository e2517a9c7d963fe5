//! Small sets that are one machine word: of the display's lines, and of a capture's channels.

/// Declares a set with `&`, `|`, `^` and `!` for intersection, union, difference and complement.
macro_rules! bit_set {
    ($(#[$doc:meta])* $name:ident($bits:ty) of $member:ty) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub(crate) struct $name(pub $bits);

        impl $name {
            pub(crate) const NONE: $name = $name(0);

            #[inline(always)]
            pub(crate) fn is_empty(self) -> bool {
                self.0 == 0
            }

            #[inline(always)]
            pub(crate) fn len(self) -> u32 {
                self.0.count_ones()
            }

            #[inline(always)]
            pub(crate) fn contains(self, member: $member) -> bool {
                self.intersects(member.mask())
            }

            #[inline(always)]
            pub(crate) fn intersects(self, other: $name) -> bool {
                self.0 & other.0 != 0
            }
        }

        $crate::bit_set::bit_set!(@operator $name BitAnd bitand BitAndAssign bitand_assign &);
        $crate::bit_set::bit_set!(@operator $name BitOr bitor BitOrAssign bitor_assign |);
        $crate::bit_set::bit_set!(@operator $name BitXor bitxor BitXorAssign bitxor_assign ^);

        impl std::ops::Not for $name {
            type Output = $name;

            #[inline(always)]
            fn not(self) -> $name {
                $name(!self.0)
            }
        }

        /// The union.
        impl std::iter::Sum for $name {
            fn sum<I: Iterator<Item = $name>>(sets: I) -> $name {
                sets.fold($name::NONE, |all, set| all | set)
            }
        }
    };
    (@operator $name:ident $op:ident $method:ident $assign:ident $assign_method:ident $sign:tt) => {
        impl std::ops::$op for $name {
            type Output = $name;

            #[inline(always)]
            fn $method(self, other: $name) -> $name {
                $name(self.0 $sign other.0)
            }
        }

        impl std::ops::$assign for $name {
            #[inline(always)]
            fn $assign_method(&mut self, other: $name) {
                *self = *self $sign other;
            }
        }
    };
}

pub(crate) use bit_set;
