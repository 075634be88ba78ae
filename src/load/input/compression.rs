//! gzip, bzip2, xz and zstd, known by their magic bytes.

use std::io::{self, BufRead, BufReader, Cursor, ErrorKind, Read};
use std::sync::mpsc::{self, Receiver};
use std::thread;

use bzip2::bufread::BzDecoder;
use flate2::bufread::GzDecoder;
use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

use crate::load::error::{Fault, LoadErrorKind, Result};
use crate::load::limits::{MAX_COMPRESSION_LAYERS, MAX_WINDOW_BYTES, check_nesting};

pub(crate) type Bytes<'a> = Box<dyn Read + 'a>;

const BLOCK_BYTES: usize = 256 << 10;

/// Undoes all compression. No layer may give more than `max_bytes`.
pub(crate) fn decompress(mut bytes: Bytes<'_>, max_bytes: Option<u64>) -> Result<Bytes<'_>> {
    let mut codec = None;
    let mut layers = 0;
    loop {
        let mut layer = Layer {
            bytes,
            codec,
            read: 0,
            max_bytes,
        };
        let mut magic = Vec::new();
        layer.by_ref().take(6).read_to_end(&mut magic)?;
        let whole = Cursor::new(magic.clone()).chain(layer);
        let buffered = |bytes| BufReader::with_capacity(32 << 10, bytes);
        let (name, decoder): (_, Bytes<'_>) = match magic[..] {
            [0x1F, 0x8B, ..] => (
                "gzip",
                Members::boxed(buffered(whole), GzDecoder::new, GzDecoder::into_inner),
            ),
            [b'B', b'Z', b'h', b'1'..=b'9', ..] => (
                "bzip2",
                Members::boxed(buffered(whole), BzDecoder::new, BzDecoder::into_inner),
            ),
            [0xFD, b'7', b'z', b'X', b'Z', 0] => {
                // The decoder needs a little memory besides its window.
                let kibibytes = (MAX_WINDOW_BYTES >> 10) + 1024;
                let xz = lzma_rust2::XzReader::new_mem_limit(buffered(whole), true, kibibytes);
                ("xz", Box::new(xz))
            }
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => {
                ("zstd", Box::new(Zstd::new(buffered(whole))))
            }
            _ => return Ok(Box::new(whole)),
        };
        layers += 1;
        check_nesting("compressed files", layers, MAX_COMPRESSION_LAYERS)?;
        (codec, bytes) = (Some(name), decoder);
    }
}

/// Like [`decompress`], on a thread that keeps a few blocks ahead of the parser.
pub(crate) fn decompress_ahead(
    file: impl Read + Send + 'static,
    max_bytes: Option<u64>,
) -> Result<Bytes<'static>> {
    let (sender, blocks) = mpsc::sync_channel(4);
    thread::Builder::new().spawn(move || {
        let send_all = || -> io::Result<()> {
            let mut bytes = decompress(Box::new(file), max_bytes)?;
            loop {
                let mut block = Vec::with_capacity(BLOCK_BYTES);
                let mut piece = bytes.by_ref().take(BLOCK_BYTES as u64);
                let read = piece.read_to_end(&mut block)?;
                if sender.send(Ok(block)).is_err() || read == 0 {
                    return Ok(());
                }
            }
        };
        // If nobody listens, the load has been given up.
        send_all().or_else(|error| sender.send(Err(error))).ok();
    })?;
    Ok(Box::new(ReadAhead {
        blocks: Some(blocks),
        block: Cursor::default(),
    }))
}

/// The receiving end of [`decompress_ahead`]. Only an empty block means the end.
struct ReadAhead {
    blocks: Option<Receiver<io::Result<Vec<u8>>>>,
    block: Cursor<Vec<u8>>,
}

impl Read for ReadAhead {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.block.fill_buf()?.is_empty()
            && let Some(blocks) = &self.blocks
        {
            let block = blocks.recv().map_err(io::Error::other)??;
            self.blocks.take_if(|_| block.is_empty());
            self.block = Cursor::new(block);
        }
        self.block.read(buffer)
    }
}

/// The file, or one decoder's output: bounded, and with errors that say whose they are.
struct Layer<'a> {
    bytes: Bytes<'a>,
    codec: Option<&'static str>,
    read: u64,
    max_bytes: Option<u64>,
}

impl Layer<'_> {
    fn explain(&self, error: io::Error) -> io::Error {
        let is_explained = error.get_ref().is_some_and(|inner| inner.is::<Fault>());
        match (self.codec, error.kind()) {
            (_, kind) if is_explained || kind == ErrorKind::Interrupted => return error,
            (None, _) => error.into(),
            (Some(codec), ErrorKind::UnexpectedEof) => {
                Fault::truncated(format!("in the middle of its {codec} data"))
            }
            (Some(codec), ErrorKind::OutOfMemory) => Fault::limit(format!(
                "the {codec} window passes the limit of {MAX_WINDOW_BYTES} bytes; \
                 decompress the file first"
            )),
            (Some(codec), _) => {
                Fault::invalid(format!("the {codec} data is truncated or damaged: {error}"))
            }
        }
        .into()
    }
}

impl Read for Layer<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.bytes.read(buffer).map_err(|e| self.explain(e))?;
        self.read += read as u64;
        match self.max_bytes {
            Some(limit) if self.read > limit => {
                let size = self.codec.map_or("size", |_| "decompressed size");
                let message = format!("the {size} passes the limit of {limit} bytes");
                Err(Fault::new(LoadErrorKind::TooLarge, message).into())
            }
            _ => Ok(read),
        }
    }
}

/// All members of a gzip or bzip2 file, which zeros may follow as padding.
struct Members<R, D> {
    decoder: Option<D>,
    start: fn(R) -> D,
    finish: fn(D) -> R,
}

impl<'a, R: BufRead + 'a, D: Read + 'a> Members<R, D> {
    fn boxed(source: R, start: fn(R) -> D, finish: fn(D) -> R) -> Bytes<'a> {
        Box::new(Self {
            decoder: Some(start(source)),
            start,
            finish,
        })
    }
}

impl<R: BufRead, D: Read> Read for Members<R, D> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let read = self.decoder.as_mut().map_or(Ok(0), |it| it.read(buffer))?;
            let has_ended = read == 0 && !buffer.is_empty();
            let Some(mut source) = self.decoder.take_if(|_| has_ended).map(self.finish) else {
                return Ok(read);
            };
            while source.fill_buf()?.first() == Some(&0) {
                source.consume(1);
            }
            if !source.fill_buf()?.is_empty() {
                self.decoder = Some((self.start)(source));
            }
        }
    }
}

/// All frames of a zstd file, checked. `ruzstd`'s own reader stops after the first, unchecked.
struct Zstd<R> {
    source: R,
    frame: FrameDecoder,
    in_frame: bool,
}

impl<R: BufRead> Zstd<R> {
    fn new(source: R) -> Self {
        let mut frame = FrameDecoder::new();
        frame.set_max_window_size(MAX_WINDOW_BYTES.into());
        Self {
            source,
            frame,
            in_frame: false,
        }
    }

    fn start_frame(&mut self) -> io::Result<()> {
        match self.frame.reset(&mut self.source) {
            Ok(()) => self.in_frame = true,
            Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame {
                length,
                ..
            })) => {
                let mut skipped = self.source.by_ref().take(length.into());
                if io::copy(&mut skipped, &mut io::sink())? < length.into() {
                    return Err(ErrorKind::UnexpectedEof.into());
                }
            }
            Err(FrameDecoderError::WindowSizeTooBig { .. }) => {
                return Err(ErrorKind::OutOfMemory.into());
            }
            Err(error) => return Err(io::Error::other(error)),
        }
        Ok(())
    }
}

impl<R: BufRead> Read for Zstd<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            if !self.in_frame {
                if self.source.fill_buf()?.is_empty() {
                    return Ok(0);
                }
                self.start_frame()?;
            } else if self.frame.can_collect() > 0 {
                return self.frame.read(buffer);
            } else if self.frame.is_finished() {
                let stated = self.frame.get_checksum_from_data();
                if stated.is_some() && stated != self.frame.get_calculated_checksum() {
                    return Err(io::Error::other("wrong checksum"));
                }
                self.in_frame = false;
            } else {
                self.frame
                    .decode_blocks(&mut self.source, BlockDecodingStrategy::UptoBlocks(1))
                    .map_err(io::Error::other)?;
            }
        }
    }
}
