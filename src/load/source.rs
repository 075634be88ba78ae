//! Where bytes come from: files, standard input, readers and the files of an archive.

use std::fs::{self, File};
use std::io::{self, Read};
use std::mem;
use std::path::{Path, PathBuf};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use rawzip::FileReader;

use super::error::Result;
use super::format::FormatHint;
use super::input::compression::{self, Bytes};
use super::input::zip::{self, Member};
use super::progress::ProgressMeter;

/// From this size on, a file is decompressed on a thread of its own.
const READ_AHEAD_FROM: u64 = 256 << 10;

const NOT_IN_A_NAME: &AsciiSet = &NON_ALPHANUMERIC.remove(b'.').remove(b'-').remove(b'_');

/// Something to load.
pub(crate) struct Source<'a> {
    pub(super) name: String,
    pub(super) hint: FormatHint,
    /// Whether it was found by listing a directory.
    pub(super) is_in_directory: bool,
    /// Whether `name` is that of an uploaded file.
    is_upload: bool,
    origin: Origin<'a>,
}

enum Origin<'a> {
    Path(PathBuf),
    /// With its address, if it has one.
    Stream(Bytes<'a>, Option<String>),
    Member(Member, Option<String>),
}

impl<'a> Source<'a> {
    /// A file, a directory, or `-` for standard input.
    pub(crate) fn path(path: impl Into<PathBuf>) -> Self {
        let path = path.into();
        if path.as_os_str() == "-" {
            let address = Some("file:///dev/stdin".to_owned());
            return Self::new(
                "stdin".to_owned(),
                Origin::Stream(Box::new(io::stdin()), address),
            );
        }
        Self::new(path.display().to_string(), Origin::Path(path))
    }

    pub(super) fn in_directory(path: impl Into<PathBuf>) -> Self {
        Self {
            is_in_directory: true,
            ..Self::path(path)
        }
    }

    /// A stream. Messages call it `name`, whose suffix counts like a file's.
    pub(crate) fn reader(name: impl Into<String>, reader: impl Read + 'a) -> Self {
        Self::new(name.into(), Origin::Stream(Box::new(reader), None))
    }

    /// A file that was sent by name. It lies below the base, so that `<#a>` is its own.
    pub(crate) fn upload(name: impl Into<String>, reader: impl Read + 'a) -> Self {
        Self {
            is_upload: true,
            ..Self::reader(name, reader)
        }
    }

    /// Adds what a `Content-Type` says of the format and the encoding.
    pub(crate) fn with_media_type(mut self, content_type: &str) -> Self {
        self.hint.add_media_type(content_type);
        self
    }

    fn new(name: String, origin: Origin<'a>) -> Self {
        Self {
            hint: FormatHint::of_file(&name),
            name,
            is_in_directory: false,
            is_upload: false,
            origin,
        }
    }

    pub(super) fn as_path(&self) -> Option<&Path> {
        match &self.origin {
            Origin::Path(path) => Some(path),
            _ => None,
        }
    }

    /// Whether it was found in a directory under a suffix that other data uses too, such as `.xml`.
    pub(super) fn may_be_other_data(&self) -> bool {
        // A browser saves `a.owl` as `a.owl.txt`, and ROBOT gives that name to a report on it.
        let is_text = self.name.to_ascii_lowercase().ends_with(".txt");
        self.is_in_directory && (is_text || !self.hint.is_rdf)
    }

    /// The size on disk, if there is one.
    pub(super) fn size(&self) -> Option<u64> {
        let metadata = fs::metadata(self.as_path()?).ok()?;
        metadata.is_file().then_some(metadata.len())
    }

    /// What relative IRIs resolve against, where the options give this base or none.
    pub(super) fn base(&self, given: Option<&str>) -> Option<String> {
        match given {
            Some(folder) if self.is_upload => {
                let name = utf8_percent_encode(&self.name, NOT_IN_A_NAME);
                Some(format!("{}/{name}", folder.trim_end_matches(['/', '#'])))
            }
            Some(base) => Some(base.to_owned()),
            None => self.address(),
        }
    }

    pub(super) fn address(&self) -> Option<String> {
        let path = match &self.origin {
            Origin::Path(path) => std::path::absolute(path).ok()?,
            Origin::Stream(_, address) | Origin::Member(_, address) => return address.clone(),
        };
        // Parsing again removes `..`, and a URL may hold characters that an IRI may not.
        let url = url::Url::parse(url::Url::from_file_path(path).ok()?.as_str()).ok()?;
        Some(super::terms::repair_iri(url.as_str()).unwrap_or_else(|| url.into()))
    }

    /// A file of this archive. Its address lies below the archive's.
    pub(super) fn member<'m>(&self, member: Member) -> Source<'m> {
        let path = utf8_percent_encode(&member.name, NOT_IN_A_NAME).to_string();
        let address = self
            .address()
            .map(|it| format!("{it}/{}", path.replace("%2F", "/")));
        Source {
            hint: FormatHint::of_file(member.name.rsplit('/').next().unwrap_or_default()),
            is_upload: self.is_upload,
            ..Source::new(
                format!("{}/{}", self.name, member.name),
                Origin::Member(member, address),
            )
        }
    }

    /// The files in it, if it is a zip archive. An archive is read from its end, so a stream is
    /// then held in memory.
    pub(super) fn members(
        &mut self,
        meter: &ProgressMeter<'_>,
        max: Option<u64>,
    ) -> Result<Option<Vec<Member>>> {
        let (size, address) = (self.size(), self.address());
        let mut head = Vec::new();
        if let Origin::Path(path) = &self.origin {
            let file = File::open(path)?;
            if let Some(size) = size {
                (&file).take(4).read_to_end(&mut head)?;
                let list = || zip::members(FileReader::from(file), size);
                return zip::is_zip(&head).then(list).transpose();
            }
            // A pipe can be opened only once.
            self.origin = Origin::Stream(Box::new(file), address);
        }
        let Origin::Stream(bytes, _) = &mut self.origin else {
            return Ok(None);
        };
        bytes.take(4).read_to_end(&mut head)?;
        let is_zip = zip::is_zip(&head);
        *bytes = Box::new(io::Cursor::new(head).chain(mem::replace(bytes, Box::new(io::empty()))));
        if !is_zip {
            return Ok(None);
        }
        let (mut bytes, mut whole) = (compression::decompress(Box::new(bytes), max)?, Vec::new());
        while bytes.by_ref().take(1 << 20).read_to_end(&mut whole)? > 0 {
            meter.report()?;
        }
        let size = whole.len() as u64;
        zip::members(whole, size).map(Some)
    }

    /// The decompressed bytes.
    pub(super) fn open(self, meter: &ProgressMeter<'_>, max: Option<u64>) -> Result<Bytes<'a>> {
        let is_large = self.size().is_some_and(|size| size >= READ_AHEAD_FROM);
        let bytes: Bytes<'a> = match self.origin {
            Origin::Path(path) if is_large && self.hint.is_compressed => {
                return compression::decompress_ahead(meter.count(File::open(path)?), max);
            }
            Origin::Path(path) => Box::new(File::open(path)?),
            Origin::Stream(bytes, _) => bytes,
            Origin::Member(member, _) => return member.open(meter, max),
        };
        compression::decompress(Box::new(meter.count(bytes)), max)
    }
}
