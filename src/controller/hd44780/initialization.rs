//! Whether some command nibbles bring a controller into 4-bit mode, whatever state it is in.

/// Where a controller on four wires stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum BusState {
    EightBit,
    BetweenBytes,
    /// With the first half that it holds.
    MidByte(u8),
}

impl BusState {
    fn after(self, nibble: u8) -> BusState {
        match (self, nibble) {
            (BusState::EightBit, 2) => BusState::BetweenBytes,
            (BusState::EightBit | BusState::MidByte(3), _) => BusState::EightBit,
            (BusState::BetweenBytes, first) => BusState::MidByte(first),
            (BusState::MidByte(_), _) => BusState::BetweenBytes,
        }
    }
}

/// Of a waiting half, it only matters whether it selects 8-bit mode.
const STARTS: [(BusState, &str); 4] = [
    (BusState::EightBit, "from power-on"),
    (
        BusState::BetweenBytes,
        "after a reset of the microcontroller alone",
    ),
    (
        BusState::MidByte(0),
        "after a reset in the middle of a byte",
    ),
    (
        BusState::MidByte(3),
        "after a reset in the middle of a byte",
    ),
];

/// The likeliest start from which these nibbles do not end between two bytes in 4-bit mode.
pub(super) fn failing_start(nibbles: impl Iterator<Item = u8> + Clone) -> Option<&'static str> {
    let fails = |(state, _): &(BusState, &str)| {
        nibbles.clone().fold(*state, BusState::after) != BusState::BetweenBytes
    };
    STARTS.into_iter().find(fails).map(|(_, words)| words)
}

#[cfg(test)]
mod tests {
    use super::failing_start;

    #[test]
    fn only_a_full_wake_up_works_from_every_state() {
        let failing = |nibbles: &[u8]| failing_start(nibbles.iter().copied());
        assert_eq!(failing(&[3, 3, 3, 2]), None);
        assert_eq!(failing(&[0, 3, 0, 3, 0, 3, 0, 2]), None);
        assert!(failing(&[3, 3, 2]).unwrap().contains("middle of a byte"));
        assert!(failing(&[2]).unwrap().contains("microcontroller alone"));
        assert!(failing(&[2, 8]).unwrap().contains("power-on"));
    }
}
