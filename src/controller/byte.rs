//! Eight bits, any of which may be unknown.

use std::fmt;

/// Eight bits, any of which may be unknown. An unknown bit is 0 in `value`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Byte {
    pub value: u8,
    pub unknown: u8,
}

impl Byte {
    pub(crate) const UNKNOWN: Byte = Byte {
        value: 0,
        unknown: 0xff,
    };

    pub(crate) const fn known(value: u8) -> Byte {
        Byte { value, unknown: 0 }
    }

    #[inline]
    pub(crate) fn field(self, mask: u8) -> Option<u8> {
        (self.unknown & mask == 0).then_some(self.value & mask)
    }

    #[inline]
    pub(crate) fn whole(self) -> Option<u8> {
        self.field(0xff)
    }

    #[inline]
    pub(crate) fn bit(self, number: u8) -> Option<bool> {
        self.field(1 << number).map(|bit| bit != 0)
    }

    /// Whether the bits under `mask` may equal `value`.
    pub(crate) fn could_be(self, mask: u8, value: u8) -> bool {
        (self.value ^ value) & mask & !self.unknown == 0
    }

    /// What is known of a byte that is either this one or `other`.
    pub(crate) fn or(self, other: Byte) -> Byte {
        let unknown = self.unknown | other.unknown | self.value ^ other.value;
        Byte {
            value: self.value & !unknown,
            unknown,
        }
    }

    /// The bits that are known in both and differ.
    #[inline]
    pub(crate) fn conflicts(self, other: Byte) -> u8 {
        (self.value ^ other.value) & !(self.unknown | other.unknown)
    }
}

/// Two hexadecimal digits, with `?` for one that is not wholly known.
impl fmt::Display for Byte {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let digit = |shift: u8| {
            self.field(0xf << shift)
                .and_then(|bits| char::from_digit((bits >> shift).into(), 16))
                .unwrap_or('?')
                .to_ascii_uppercase()
        };
        write!(f, "{}{}", digit(4), digit(0))
    }
}

/// Pieces of an instruction's operands, in words.
impl Byte {
    /// For each known bit, its word for 0 or for 1.
    pub(super) fn flags(self, choices: &[(u8, &str, &str)]) -> String {
        let chosen = choices
            .iter()
            .filter_map(|&(bit, low, high)| Some(if self.bit(bit)? { high } else { low }));
        chosen
            .filter(|word| !word.is_empty())
            .collect::<Vec<_>>()
            .join(", ")
    }

    pub(super) fn number(self, mask: u8) -> String {
        self.field(mask)
            .map_or("?".to_owned(), |value| value.to_string())
    }

    pub(super) fn address(self) -> String {
        format!(
            "0x{}",
            Byte {
                value: self.value & 0x7f,
                unknown: self.unknown & 0x7f
            }
        )
    }
}
