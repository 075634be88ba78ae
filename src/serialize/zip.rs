//! Writes a ZIP archive of deflated files, without the extension for files of 4 GiB (ZIP64).
//!
//! This is all that a workbook needs, and much less than the `zip` crate and its dependencies.

use std::io::{self, Write};

use flate2::write::DeflateEncoder;
use flate2::{Compression, Crc};

use super::Unrepresentable;

/// A file of an archive, compressed in memory as it is written.
pub(super) struct Member {
    name: &'static str,
    content: DeflateEncoder<Vec<u8>>,
    checksum: Crc,
}

impl Member {
    pub(super) fn new(name: &'static str) -> Self {
        Self {
            name,
            content: DeflateEncoder::new(Vec::new(), Compression::new(2)),
            checksum: Crc::new(),
        }
    }

    pub(super) fn extend(&mut self, bytes: &[u8]) -> io::Result<()> {
        number(self.content.total_in() + bytes.len() as u64)?;
        self.checksum.update(bytes);
        self.content.write_all(bytes)
    }
}

fn number(value: impl TryInto<u32>) -> Result<[u8; 4], Unrepresentable> {
    let too_large = |_| Unrepresentable::new("XLSX", "a sheet past its limit of 4 GiB");
    value.try_into().map(u32::to_le_bytes).map_err(too_large)
}

/// The layout is that of PKWARE's APPNOTE, section 4.3.
pub(super) fn write(members: Vec<Member>, mut out: impl Write) -> io::Result<()> {
    // Version 2.0, no flags, deflated, and the format's first date, so that output is reproducible.
    const SETTINGS: [u8; 10] = [20, 0, 0, 0, 8, 0, 0, 0, 0x21, 0];
    let count = &number(members.len())?[..2];
    let (mut directory, mut offset) = (Vec::new(), 0);
    for member in members {
        let (name, content) = (member.name.as_bytes(), member.content.finish()?);
        let description = [
            &SETTINGS[..],
            &member.checksum.sum().to_le_bytes(),
            &number(content.len())?,
            &member.checksum.amount().to_le_bytes(),
            // The name's length in two bytes, and two zeros for no extra field.
            &number(name.len())?,
        ];
        let description = &description.concat()[..];
        let header = [&b"PK\x03\x04"[..], description, name].concat();
        out.write_all(&header)?;
        out.write_all(&content)?;
        // No comment, the first disk, and no attributes.
        let entry = [
            &b"PK\x01\x02\x14\0"[..],
            description,
            &[0; 10],
            &number(offset)?,
            name,
        ];
        directory.extend(entry.concat());
        offset += header.len() + content.len();
    }
    let (size, start) = (number(directory.len())?, number(offset)?);
    directory.extend(
        [
            &b"PK\x05\x06\0\0\0\0"[..],
            count,
            count,
            &size,
            &start,
            &[0; 2],
        ]
        .concat(),
    );
    out.write_all(&directory)
}
