//! Bytes to text, whatever the format: a [`zip`] is listed, [`compression`] is undone, the encoding is decoded, and a
//! reader sees a window of UTF-8 that slides over the file.

pub(super) mod compression;
pub(super) mod zip;

use std::io::Read;
use std::rc::Rc;

use self::compression::Bytes;
use crate::load::error::{Fault, Result};
use crate::load::progress::ProgressMeter;
use crate::load::report::{Findings, Repair};
use crate::text::Decoder;

/// How much is read at a time. The stages after it find it still in the cache.
pub(crate) const CHUNK_BYTES: usize = 64 << 10;

/// A reader looks at [`Self::rest`], consumes what it has understood, and extends the rest when
/// that ends inside a token.
pub(crate) struct Input<'a> {
    bytes: Bytes<'a>,
    chunk: Vec<u8>,
    decoder: Decoder,
    text: String,
    consumed: usize,
    is_complete: bool,
    findings: Findings,
    meter: Rc<ProgressMeter<'a>>,
}

impl<'a> Input<'a> {
    /// Reads the first chunk.
    pub(crate) fn new(
        mut bytes: Bytes<'a>,
        charset: Option<&str>,
        findings: Findings,
        meter: Rc<ProgressMeter<'a>>,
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
                .warn(Repair::Encoding, || (Some(guess.line), guess.message))?;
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

/// Refuses by name the binary files that get mistaken for RDF.
fn refuse_binary(head: &[u8]) -> Result<()> {
    let is_tar = matches!(head.get(257..263), Some(b"ustar\0" | b"ustar ")) && head[99] == 0;
    Err(Fault::not_rdf(match head {
        _ if zip::is_zip(head) => "this is a zip archive that is packed again; unpack it first",
        [b'7', b'z', 0xBC, 0xAF, ..] => "this is a 7z archive; unpack it first",
        [b'R', b'a', b'r', b'!', 0x1A, ..] => "this is a RAR archive; unpack it first",
        _ if is_tar => "this is a tar archive; unpack it first",
        _ if head.starts_with(b"$HDT") => "this is HDT; convert it to N-Triples with `hdt2rdf`",
        _ if head.starts_with(b"%PDF-") => "this is a PDF document, not RDF; download the raw file",
        _ if head.starts_with(b"bplist0") => {
            "this is a web archive, not RDF; download the raw file"
        }
        _ => return Ok(()),
    }))
}
