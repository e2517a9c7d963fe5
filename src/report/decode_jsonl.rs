//! `decode` as JSON lines. Put together by hand: it has only numbers and fixed words, and there are millions.

use std::io::{self, Write};

use crate::controller::Instruction;

#[inline]
pub(crate) fn write(
    out: &mut impl Write,
    instruction: &Instruction,
    has_several_chips: bool,
) -> io::Result<()> {
    let mut digits = itoa::Buffer::new();
    out.write_all(br#"{"time_ns":"#)?;
    out.write_all(digits.format(instruction.time.as_nanos()).as_bytes())?;
    out.write_all(br#","op":""#)?;
    out.write_all(instruction.op.name().as_bytes())?;
    let mut kind = *br#"","rs":0,"rw":0,"byte":"#;
    kind[7] += u8::from(instruction.rs);
    kind[14] += u8::from(instruction.rw);
    out.write_all(&kind)?;
    out.write_all(digits.format(instruction.byte.value).as_bytes())?;
    out.write_all(br#","unknown_bits":"#)?;
    out.write_all(digits.format(instruction.byte.unknown).as_bytes())?;
    if has_several_chips {
        out.write_all(br#","chips":"#)?;
        out.write_all(&[b'0' + instruction.chips])?;
    }
    if instruction.doubtful {
        out.write_all(br#","doubtful":true"#)?;
    }
    if instruction.may_be_lost {
        out.write_all(br#","may_be_lost":true"#)?;
    }
    out.write_all(b"}\n")
}
