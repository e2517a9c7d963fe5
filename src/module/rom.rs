//! The character ROMs: each code as Unicode.

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize)]
pub(crate) enum Rom {
    #[default]
    #[serde(alias = "a00")]
    A00,
    #[serde(alias = "a02")]
    A02,
    #[serde(rename = "cyrillic")]
    Cyrillic,
    /// The ST7920's two. Its text is read as BIG5 too where it cannot be GB2312.
    #[serde(rename = "gb2312")]
    Gb2312,
    #[serde(rename = "big5")]
    Big5,
}

const A00_FROM_E0: &str = "αäβεμσρg√⁻jˣ¢£ñöpqθ∞ΩüΣπẍy千万円÷ █";
/// The letters that Latin ones cannot stand in for.
const CYRILLIC_FROM_A0: &str = "БГЁЖЗИЙЛПУФЧШЪЫЭЮЯбвгёжзийклмнптчшъыьэюя«»";
const CYRILLIC_FROM_E0: &str = "ДЦЩдфцщ";
const LOOK_ALIKES: [&str; 2] = ["АВЕКМНОРСТХЬаеорсух", "ABEKMHOPCTXbaeopcyx"];
const A02_FROM_10: &str = "▶◀“”⏫⏬●↲↑↓→←≤≥▲▼";
const A02_FROM_80: &str = "БДЖЗИЙЛПУЦЧШЩЪЫЭα♪ΓπΣσ♬τ🔔θΩδ∞♥ε∩‖¡¢£¤¥¦§ƒ©ª«ЮЯ®‘°±²³₧μ¶·ω¹º»¼½¾¿";

impl Rom {
    pub(crate) const ALL: [Rom; 5] = [Rom::A00, Rom::A02, Rom::Cyrillic, Rom::Gb2312, Rom::Big5];
    /// Stands for a code whose character we do not know.
    pub(crate) const UNCONFIRMED: char = '□';

    pub(crate) fn has_wide_characters(self) -> bool {
        matches!(self, Rom::Gb2312 | Rom::Big5)
    }

    /// Custom glyphs are the subscript digits ₀ to ₇.
    pub(crate) fn character(self, code: u8) -> char {
        let from = |table: &str, first: u8| table.chars().nth(usize::from(code - first));
        let character = match (self, code) {
            (Rom::Gb2312 | Rom::Big5, ..0x20 | 0x7f..) => Some(Rom::UNCONFIRMED),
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
            (Rom::Cyrillic, 0xa0..0xca) => from(CYRILLIC_FROM_A0, 0xa0),
            (Rom::Cyrillic, 0xe0..0xe7) => from(CYRILLIC_FROM_E0, 0xe0),
            (Rom::Cyrillic, 0xff) => Some('█'),
            (Rom::Cyrillic, ..0x20 | 0x5c | 0x7b..) => Some(Rom::UNCONFIRMED),
            _ => Some(char::from(code)),
        };
        character.unwrap_or(' ')
    }

    /// Whether a code shows nothing, and yet is no space.
    pub(crate) fn leaves_blank(self, code: u8) -> bool {
        code != b' ' && self.character(code) == ' '
    }

    /// The code that shows a character, or the look-alike that is used for it.
    pub(crate) fn code_of(self, wanted: char) -> Option<u8> {
        let alike = match wanted {
            '°' => 'ﾟ',
            'µ' => 'μ',
            'ß' => 'β',
            other if self == Rom::Cyrillic => LOOK_ALIKES[0]
                .chars()
                .zip(LOOK_ALIKES[1].chars())
                .find(|&(own, _)| own == other)
                .map_or(other, |(_, latin)| latin),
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
            Rom::Cyrillic => "cyrillic",
            Rom::Gb2312 => "gb2312",
            Rom::Big5 => "big5",
        })
    }
}

impl std::str::FromStr for Rom {
    type Err = crate::Error;

    fn from_str(name: &str) -> Result<Rom, crate::Error> {
        let found = Rom::ALL
            .into_iter()
            .find(|rom| rom.to_string().eq_ignore_ascii_case(name));
        found.ok_or_else(|| {
            crate::Error::new(format!(
                "there is no ROM `{name}`; the ROMs are {}",
                crate::text::list(Rom::ALL)
            ))
        })
    }
}
