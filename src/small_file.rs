//! Files that people write: modules and expected screens.

use crate::text::decode;

/// Reads a file that a person wrote, whatever their editor's byte-order mark.
pub(crate) fn read_small_file(path: &std::path::Path) -> crate::error::Result<String> {
    use std::io::Read;
    const LARGEST: u64 = 64 << 20;
    let mut bytes = Vec::new();
    std::fs::File::open(path)?
        .take(LARGEST + 1)
        .read_to_end(&mut bytes)?;
    if bytes.len() as u64 > LARGEST {
        return Err(crate::Error::new(format!(
            "the file is larger than the limit of {LARGEST} bytes"
        )));
    }
    let marked =
        encoding_rs::Encoding::for_bom(&bytes).map(|(encoding, _)| encoding.decode(&bytes).0);
    Ok(marked.unwrap_or_else(|| decode(&bytes)).into_owned())
}
