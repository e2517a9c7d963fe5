//! Files that are not read, by name, each with the way to one that is.

use std::io::Read;

use super::archive::Archive;
use crate::Error;
use crate::text::{list, printable};

const BY_MAGIC: [(&[u8], &str); 8] = [
    (
        b"GHDLwave",
        "this is GHDL's own GHW format; simulate again with `ghdl -r … --fst=wave.fst` or `--vcd=wave.vcd`",
    ),
    (
        b"<SALEAE>",
        "this is a Saleae binary export of one channel; give the .sal file, or export the raw data as CSV",
    ),
    (
        b"7z\xbc\xaf\x27\x1c",
        "this is a 7-Zip archive; unpack it with `7z x FILE`",
    ),
    (
        b"Rar!\x1a\x07",
        "this is a RAR archive; unpack it with `unrar x FILE`",
    ),
    (
        b"\xfd7zXZ\0",
        "this is packed with xz; use `xz -dc FILE | lcdscope -`",
    ),
    (
        b"\x28\xb5\x2f\xfd",
        "this is packed with Zstandard; use `zstd -dc FILE | lcdscope -`",
    ),
    (
        b"\x04\x22\x4d\x18",
        "this is packed with LZ4; use `lz4 -dc FILE | lcdscope -`",
    ),
    (
        b"\x13\x80\x00\x01",
        "this is an LXT2 waveform; use `lxt2vcd FILE | lcdscope -`",
    ),
];

pub(super) fn by_magic(magic: &[u8]) -> Option<Error> {
    let cause = match magic {
        [b'B', b'Z', b'h', b'1'..=b'9', b'1', b'A', ..] => {
            "this is packed with bzip2; use `bzip2 -dc FILE | lcdscope -`"
        }
        _ if magic.windows(9).any(|part| part == b"Data save") => {
            "this is a Saleae Logic 1 project (.logicdata); open it there and use Options, Export Data, as CSV or VCD"
        }
        _ => {
            BY_MAGIC
                .iter()
                .find(|(start, _)| magic.starts_with(start))?
                .1
        }
    };
    Some(Error::new(cause))
}

pub(super) fn binary(reader: impl Read) -> Error {
    let mut block = Vec::new();
    reader.take(262).read_to_end(&mut block).ok();
    Error::new(if block.get(257..) == Some(b"ustar") {
        "this is a tar archive; unpack it with `tar xf FILE`"
    } else {
        "this is binary data, and no VCD, FST, CSV, .sr, .sal, .dsl or .kvdat file; export the capture in one of those formats"
    })
}

pub(super) fn archive(archive: &Archive) -> Error {
    if archive.has("[Content_Types].xml") {
        return Error::new("this is a spreadsheet workbook; save it as CSV");
    }
    if archive.cut_short {
        return Error::new(
            "this zip is cut short or damaged, and its `metadata`, `meta.json` or `header` entry is lost",
        );
    }
    let names = list(
        archive
            .names()
            .take(3)
            .map(|name| format!("`{}`", printable(name))),
    );
    let holding = if names.is_empty() {
        names
    } else {
        format!(" It holds {names}; use `unzip -p FILE NAME | lcdscope -`")
    };
    Error::new(format!(
        "this zip has no `metadata`, `meta.json` or `header` entry, so it is not a sigrok session or an analyzer's project.{holding}"
    ))
}
