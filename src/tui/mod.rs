pub(crate) fn browse(
    _: crate::capture::Input,
    _: crate::Options,
    _: bool,
) -> crate::error::Result<()> {
    Ok(())
}
