//! Decompresses a tar archive that is packed with gzip, for [`super::archive`].
//!
//! A gzip file may hold several compressed streams one after another, which gzip calls *members*.
//! Their contents are joined, as `gzip -d` does. Why not use `flate2`'s `MultiGzDecoder`? It does
//! not accept the zeros with which tar pads its output to a whole record, and [`Gunzip`] skips
//! them.

use std::io::{self, BufRead, ErrorKind, Read};

use flate2::bufread::GzDecoder;

use super::invalid;

/// A reader of the decompressed bytes. It holds the decoder of the current member, or `None` after
/// the last member.
pub(super) struct Gunzip<R>(Option<GzDecoder<R>>);

impl<R: BufRead> Gunzip<R> {
    pub(super) fn new(input: R) -> Self {
        Self(Some(GzDecoder::new(input)))
    }
}

impl<R: BufRead> Read for Gunzip<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let count = member.read(buffer).map_err(explain_gzip_error)?;
            if count > 0 || buffer.is_empty() {
                return Ok(count);
            }
            let has_more = skip_zeros(member.get_mut())?;
            self.0 = match self.0.take() {
                Some(finished) if has_more => Some(GzDecoder::new(finished.into_inner())),
                _ => None,
            };
        }
        Ok(0)
    }
}

/// Skips any zero bytes at the front of `input`, and returns whether more input follows.
fn skip_zeros(input: &mut impl BufRead) -> io::Result<bool> {
    loop {
        let buffered = input.fill_buf()?;
        match buffered.iter().take_while(|&&byte| byte == 0).count() {
            0 => return Ok(!buffered.is_empty()),
            zeros => input.consume(zeros),
        }
    }
}

/// Rewords an error of the decoder for the user. An error from the host is passed on unchanged.
fn explain_gzip_error(error: io::Error) -> io::Error {
    match error.kind() {
        _ if error.raw_os_error().is_some() => error,
        ErrorKind::UnexpectedEof => invalid("its gzip data is cut off"),
        _ => invalid(format!("its gzip data is damaged: {error}")),
    }
}
