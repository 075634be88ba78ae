//! Splits a `multipart/form-data` body that is already in memory.

use std::io::{self, Cursor};

use futures_util::{FutureExt, stream};
use multer::Multipart;

use super::body::{self, essence};
use super::error::HttpError;
use crate::load::Source;

/// Each part gets a loader's state, which costs far more than the few bytes of an empty part.
const MAX_PARTS: usize = 10_000;

/// The files of a form: the parts that have a file name or a type other than plain text. Messages
/// call one that has no name `default_name`.
///
/// Plain fields, such as a button's, are passed over. Only in a form that has no file are they the
/// data, as with `curl -F 'data=<a.ttl'`.
pub(super) fn files(
    content_type: &str,
    body: Vec<u8>,
    default_name: &str,
) -> Result<Vec<Source<'static>>, HttpError> {
    let refuse = |why: &str| HttpError::bad_request(format!("the multipart body {why}"));
    let broken = |error: multer::Error| refuse(&format!("cannot be read: {error}"));
    let boundary = multer::parse_boundary(content_type).map_err(broken)?;
    let mut form = Multipart::new(stream::iter([io::Result::Ok(body)]), boundary);
    let read = async {
        let (mut files, mut fields) = (Vec::new(), Vec::new());
        while let Some(part) = form.next_field().await.map_err(broken)? {
            if part.index() == MAX_PARTS {
                return Err(refuse(&format!("passes the limit of {MAX_PARTS} parts")));
            }
            // multer would drop such a part's content up to its first blank line.
            if part.headers().is_empty() {
                return Err(refuse("has a part without headers"));
            }
            let name = part.file_name().map(str::to_owned);
            let media_type = body::content_type(part.headers()).to_owned();
            let is_typed = !matches!(essence(&media_type).as_str(), "" | "text/plain");
            let bytes = part.bytes().await.map_err(broken)?;
            // A browser sends a file input that was left blank with an empty name and no content.
            let is_blank = bytes.is_empty() && name.as_ref().map_or(!is_typed, String::is_empty);
            let bytes = Cursor::new(bytes);
            let (list, source) = match name {
                _ if is_blank => continue,
                Some(name) => (&mut files, Source::upload(name, bytes)),
                None if is_typed => (&mut files, Source::reader(default_name, bytes)),
                None => (&mut fields, Source::reader(default_name, bytes)),
            };
            list.push(source.with_media_type(&media_type));
        }
        let data = [files, fields].into_iter().find(|parts| !parts.is_empty());
        data.ok_or_else(|| refuse("holds no file"))
    };
    // All bytes are there, so nothing is ever awaited.
    (read.now_or_never()).unwrap_or_else(|| Err(refuse("is cut short")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_body_cut_anywhere_is_refused() {
        let part = "--b\r\nContent-Type: text/turtle\r\n\r\none\r\n\r\n--\r\n";
        let body = part.repeat(2) + "--b--";
        let split = |end| {
            files(
                "multipart/form-data; boundary=\"b\"",
                body[..end].into(),
                "",
            )
        };
        assert_eq!(split(body.len()).unwrap().len(), 2);
        assert!((0..body.len()).all(|end| split(end).is_err()));
    }
}
