//! A window of UTF-8 text that slides over a source.

pub(super) mod compression;

use std::io::Read;
use std::rc::Rc;

use self::compression::Bytes;
use crate::load::error::{Fault, Result};
use crate::load::format::refuse_binary;
use crate::load::progress::Meter;
use crate::load::report::{Dirt, Findings};
use crate::text::Decoder;

/// How much is read at a time. The stages after it find it still in the cache.
pub(crate) const CHUNK_BYTES: usize = 64 << 10;

pub(crate) struct Input<'a> {
    bytes: Bytes<'a>,
    chunk: Vec<u8>,
    decoder: Decoder,
    text: String,
    consumed: usize,
    is_complete: bool,
    findings: Findings,
    meter: Rc<Meter<'a>>,
}

impl<'a> Input<'a> {
    /// Reads the first chunk.
    pub(crate) fn new(
        mut bytes: Bytes<'a>,
        charset: Option<&str>,
        findings: Findings,
        meter: Rc<Meter<'a>>,
    ) -> Result<Self> {
        let mut head = Vec::new();
        let is_complete = read_chunk(&mut bytes, CHUNK_BYTES, &mut head)?;
        refuse_binary(&head)?;
        let (decoder, body) = Decoder::new(&head, charset);
        let mut input = Self {
            bytes,
            chunk: body.to_vec(),
            decoder,
            text: String::new(),
            consumed: 0,
            is_complete,
            findings,
            meter,
        };
        input.decode_chunk()?;
        Ok(input)
    }

    /// What has been read and not consumed.
    #[inline]
    pub(crate) fn rest(&self) -> &str {
        &self.text[self.consumed..]
    }

    /// Whether [`Self::rest`] reaches the end of the source.
    pub(crate) fn is_complete(&self) -> bool {
        self.is_complete
    }

    #[inline]
    pub(crate) fn consume(&mut self, bytes: usize) {
        self.consumed += bytes;
    }

    /// At least doubles the rest, so that rescanning a long token takes linear time in all.
    pub(crate) fn extend(&mut self) -> Result<()> {
        self.text.drain(..self.consumed);
        self.consumed = 0;
        let wanted = CHUNK_BYTES.max(self.text.len());
        self.is_complete = read_chunk(&mut self.bytes, wanted, &mut self.chunk)?;
        self.decode_chunk()
    }

    fn decode_chunk(&mut self) -> Result<()> {
        self.meter.report()?;
        loop {
            self.decoder
                .decode(&self.chunk, self.is_complete, &mut self.text)?;
            if self.is_complete || !self.decoder.is_sampling() {
                break;
            }
            self.is_complete = read_chunk(&mut self.bytes, CHUNK_BYTES, &mut self.chunk)?;
        }
        // DOS editors end a file with Ctrl-Z.
        if self.is_complete && self.text.ends_with('\u{1A}') {
            self.text.pop();
        }
        for guess in self.decoder.take_guesses() {
            self.findings
                .warn(Dirt::Encoding, || (Some(guess.line), guess.message))?;
        }
        Ok(())
    }
}

/// Returns whether the source has ended.
fn read_chunk(bytes: &mut Bytes<'_>, wanted: usize, chunk: &mut Vec<u8>) -> Result<bool, Fault> {
    chunk.clear();
    chunk.reserve(wanted);
    Ok(bytes.take(wanted as u64).read_to_end(chunk)? < wanted)
}
