//! Stdout, or a file that gets its name only once it is whole.

use std::fs::{self, File};
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};

use super::{Failure, Result};
use crate::text::escape;

const BUFFER_BYTES: usize = 64 << 10;

pub(super) struct Output {
    writer: BufWriter<Box<dyn Write>>,
    pub(super) is_terminal: bool,
    partial_file: Option<PartialFile>,
}

/// A file beside its destination, which is removed on drop unless it was renamed.
struct PartialFile {
    path: PathBuf,
    destination: PathBuf,
}

impl Output {
    /// `None` and `-` stand for stdout.
    pub(super) fn open(path: Option<&Path>) -> Result<Self> {
        let Some(path) = path.filter(|path| *path != Path::new("-")) else {
            let stdout = io::stdout();
            return Ok(Self::new(stdout.is_terminal(), Box::new(stdout), None));
        };
        let (file, partial_file) = create(path)
            .map_err(|error| Failure::new(format!("cannot write {}: {error}", path.display())))?;
        Ok(Self::new(file.is_terminal(), Box::new(file), partial_file))
    }

    fn new(is_terminal: bool, writer: Box<dyn Write>, partial_file: Option<PartialFile>) -> Self {
        let writer: Box<dyn Write> = match is_terminal {
            true => Box::new(Terminal(writer)),
            false => writer,
        };
        Self {
            writer: BufWriter::with_capacity(BUFFER_BYTES, writer),
            is_terminal,
            partial_file,
        }
    }

    /// The unfinished file, unless this is a stream.
    pub(super) fn partial_file(&self) -> Option<&Path> {
        Some(&self.partial_file.as_ref()?.path)
    }

    /// Whether this is a file, be it by a flag or by the shell's `>`.
    pub(super) fn is_file(&self) -> bool {
        self.partial_file.is_some() || Path::new("/dev/stdout").is_file()
    }

    pub(super) fn finish(mut self) -> Result {
        self.writer.flush()?;
        drop(self.writer);
        if let Some(partial_file) = self.partial_file {
            fs::rename(&partial_file.path, &partial_file.destination)?;
        }
        Ok(())
    }
}

fn create(path: &Path) -> io::Result<(File, Option<PartialFile>)> {
    let existing = fs::metadata(path).ok();
    // A device or a pipe cannot be replaced, and neither can what `/dev/stdout` leads to.
    let is_descriptor = path.starts_with("/dev/fd") || path == Path::new("/dev/stdout");
    if is_descriptor || existing.as_ref().is_some_and(|file| !file.is_file()) {
        return Ok((File::options().append(true).open(path)?, None));
    }
    let destination = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let mut name = destination.clone().into_os_string();
    name.push(format!(".partial-{}", std::process::id()));
    let file = File::create_new(&name)?;
    let partial_file = PartialFile {
        path: name.into(),
        destination,
    };
    if let Some(existing) = existing {
        file.set_permissions(existing.permissions())?;
    }
    Ok((file, Some(partial_file)))
}

impl Drop for PartialFile {
    fn drop(&mut self) {
        let _gone_if_renamed = fs::remove_file(&self.path);
    }
}

impl Write for Output {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write(bytes)
    }

    #[inline]
    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.writer.write_all(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}

/// Escapes control characters other than tabs and line ends, so that data cannot command a terminal.
/// JSON and Turtle read the escapes back as the same text.
struct Terminal<W>(W);

impl<W: Write> Write for Terminal<W> {
    /// Serialisers write whole characters at a time, and a `BufWriter` never splits a write.
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut safe = String::with_capacity(bytes.len());
        for piece in String::from_utf8_lossy(bytes).split_inclusive(['\t', '\n']) {
            let text = (piece.strip_suffix("\r\n")).or(piece.strip_suffix(['\t', '\n']));
            let text = text.unwrap_or(piece);
            safe += &escape(text);
            safe += &piece[text.len()..];
        }
        self.0.write_all(safe.as_bytes()).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
