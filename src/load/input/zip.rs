//! The files in a zip archive, each as a stream of bytes that is checked at its end.

use std::cell::Cell;
use std::io::{self, BufReader, Read};
use std::ops::Range;
use std::rc::Rc;

use flate2::CrcReader;
use rawzip::{RangeReader, ReaderAt, ZipLocator};

use super::compression::{self, Bytes};
use crate::load::error::{Fault, LoadErrorKind, Result, excerpt};
use crate::load::progress::ProgressMeter;

pub(crate) fn is_zip(head: &[u8]) -> bool {
    matches!(head, [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..])
}

/// A file in an archive.
pub(crate) struct Member {
    pub(crate) name: String,
    archive: Rc<dyn ReaderAt>,
    span: Range<u64>,
    method: u16,
    is_encrypted: bool,
    checksum: u32,
    /// What all members of the archive have given so far. The limit on size is for them together.
    unpacked: Rc<Cell<u64>>,
}

/// Lists the files of an archive of `size` bytes.
pub(crate) fn members(archive: impl ReaderAt + 'static, size: u64) -> Result<Vec<Member>> {
    let archive: Rc<dyn ReaderAt> = Rc::new(archive);
    let damaged = |error: rawzip::Error| {
        Fault::invalid(format!("the zip archive is truncated or damaged: {error}"))
    };
    let mut buffer = vec![0; rawzip::RECOMMENDED_BUFFER_SIZE];
    let directory = ZipLocator::new().locate_in_reader(Rc::clone(&archive), &mut buffer, size);
    let directory = directory.map_err(|(_, error)| damaged(error))?;
    let mut entries = directory.entries(&mut buffer);
    let (mut members, mut packed, unpacked) = (Vec::new(), 0_u64, Rc::default());
    while let Some(entry) = entries.next_entry().map_err(damaged)? {
        let name = String::from_utf8_lossy(entry.file_path().as_bytes()).replace('\\', "/");
        if name.ends_with('/') {
            continue;
        }
        let (start, end) =
            (directory.get_entry(entry.wayfinder()).map_err(damaged)?).compressed_data_range();
        // Otherwise one piece of data could be unpacked without end.
        packed = packed.saturating_add(end.saturating_sub(start));
        if packed > size {
            let name = excerpt(&name);
            return Err(Fault::invalid(format!(
                "the zip archive is damaged: {name} overlaps another file"
            )));
        }
        members.push(Member {
            name,
            archive: Rc::clone(&archive),
            span: start..end,
            method: entry.compression_method().as_u16(),
            is_encrypted: entry.flags().is_encrypted(),
            checksum: entry.crc32(),
            unpacked: Rc::clone(&unpacked),
        });
    }
    Ok(members)
}

impl Member {
    /// The bytes, with the file's own compression undone too.
    pub(crate) fn open(
        self,
        meter: &ProgressMeter<'_>,
        max: Option<u64>,
    ) -> Result<Bytes<'static>> {
        if self.is_encrypted {
            return Err(Fault::invalid(
                "the file is encrypted; unpack the archive first",
            ));
        }
        let packed = BufReader::new(meter.count(RangeReader::new(self.archive, self.span)));
        let bytes: Bytes<'_> = match self.method {
            0 => Box::new(packed),
            8 => Box::new(flate2::bufread::DeflateDecoder::new(packed)),
            12 => Box::new(bzip2::bufread::BzDecoder::new(packed)),
            other => {
                let message = format!(
                    "zip's compression method {other} is not known; unpack the archive first"
                );
                return Err(Fault::invalid(message));
            }
        };
        let checked = Box::new(Checked(CrcReader::new(bytes), self.checksum));
        let bytes = compression::decompress(checked, max)?;
        Ok(Box::new(Bounded(bytes, self.unpacked, max)))
    }
}

/// Fails at the end unless the bytes have this checksum.
struct Checked(CrcReader<Bytes<'static>>, u32);

impl Read for Checked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let damaged = |cause: &dyn std::fmt::Display| {
            Fault::invalid(format!("the zip data is truncated or damaged: {cause}"))
        };
        match self.0.read(buffer).map_err(|error| damaged(&error))? {
            0 if !buffer.is_empty() && self.0.crc().sum() != self.1 => {
                Err(damaged(&"wrong checksum").into())
            }
            read => Ok(read),
        }
    }
}

/// Adds its bytes to a total, and fails once that passes the limit.
struct Bounded(Bytes<'static>, Rc<Cell<u64>>, Option<u64>);

impl Read for Bounded {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Self(bytes, total, max) = self;
        let read = bytes.read(buffer)?;
        total.set(total.get() + read as u64);
        if let Some(limit) = max.filter(|&limit| total.get() > limit) {
            let message =
                format!("the archive's decompressed size passes the limit of {limit} bytes");
            return Err(Fault::new(LoadErrorKind::TooLarge, message).into());
        }
        Ok(read)
    }
}
