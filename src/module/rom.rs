//! The character ROMs: each code as Unicode.

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize)]
pub(crate) enum Rom {
    #[default]
    #[serde(alias = "a00")]
    A00,
    #[serde(alias = "a02")]
    A02,
}

const A00_FROM_E0: &str = "αäβεμσρg√⁻jˣ¢£ñöpqθ∞ΩüΣπẍy千万円÷ █";
const A02_FROM_10: &str = "▶◀“”⏫⏬●↲↑↓→←≤≥▲▼";
const A02_FROM_80: &str = "БДЖЗИЙЛПУЦЧШЩЪЫЭα♪ΓπΣσ♬τ🔔θΩδ∞♥ε∩‖¡¢£¤¥¦§ƒ©ª«ЮЯ®‘°±²³₧μ¶·ω¹º»¼½¾¿";

impl Rom {
    /// Custom glyphs are the subscript digits ₀ to ₇.
    pub(crate) fn character(self, code: u8) -> char {
        let from = |table: &str, first: u8| table.chars().nth(usize::from(code - first));
        let character = match (self, code) {
            (_, ..0x10) => char::from_u32(0x2080 + u32::from(code & 7)),
            (Rom::A00, 0x5c) => Some('¥'),
            (Rom::A00, 0x7e) => Some('→'),
            (Rom::A00, 0x7f) => Some('←'),
            (Rom::A00, 0x10..0x20 | 0x80..=0xa0) => None,
            (Rom::A00, 0xa1..0xe0) => char::from_u32(0xff61 + u32::from(code - 0xa1)),
            (Rom::A00, 0xe0..) => from(A00_FROM_E0, 0xe0),
            (Rom::A02, 0x10..0x20) => from(A02_FROM_10, 0x10),
            (Rom::A02, 0x7f) => Some('⌂'),
            (Rom::A02, 0x80..0xc0) => from(A02_FROM_80, 0x80),
            (Rom::A02, 0xd8) => Some('Φ'),
            _ => Some(char::from(code)),
        };
        character.unwrap_or(' ')
    }

    /// The code that shows a character, or the look-alike that is used for it.
    pub(crate) fn code_of(self, wanted: char) -> Option<u8> {
        let alike = match wanted {
            '°' => 'ﾟ',
            'µ' => 'μ',
            'ß' => 'β',
            other => other,
        };
        let find = |wanted| (0x10..=0xff).find(|&code| self.character(code) == wanted);
        find(wanted).or_else(|| find(alike))
    }
}

impl std::fmt::Display for Rom {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(match self {
            Rom::A00 => "A00",
            Rom::A02 => "A02",
        })
    }
}
