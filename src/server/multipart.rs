//! Splits a `multipart/form-data` body that is already in memory.

use memchr::memmem;

use super::error::HttpError;

/// One file of an upload.
pub(super) struct Part<'a> {
    pub(super) file_name: Option<&'a str>,
    pub(super) content_type: &'a str,
    pub(super) bytes: &'a [u8],
}

/// Each part gets a loader's state, which costs far more than the few bytes of an empty part.
const MAX_PARTS: usize = 10_000;

pub(super) fn split<'a>(content_type: &str, body: &'a [u8]) -> Result<Vec<Part<'a>>, HttpError> {
    let broken = |why| HttpError::bad_request(format!("the multipart body {why}"));
    let boundary = parameter(content_type, "boundary").ok_or_else(|| broken("has no boundary"))?;
    let delimiter = format!("\r\n--{boundary}");
    let delimiter = delimiter.as_bytes();
    // The first delimiter needs no line break before it.
    let (_, mut rest) =
        split_once(body, &delimiter[2..]).ok_or_else(|| broken("lacks its boundary"))?;
    let mut parts = Vec::new();
    while !rest.starts_with(b"--") {
        if parts.len() == MAX_PARTS {
            return Err(broken(&format!("passes the limit of {MAX_PARTS} parts")));
        }
        let (part, after) = split_once(rest, delimiter).ok_or_else(|| broken("is cut short"))?;
        let (head, bytes) = split_once(part, b"\r\n\r\n").unwrap_or((part, b""));
        let head = str::from_utf8(head).map_err(|_| broken("has a header that is not UTF-8"))?;
        let header = |wanted: &str| {
            head.lines()
                .filter_map(|line| line.split_once(':'))
                .find(|(name, _)| name.eq_ignore_ascii_case(wanted))
                .map(|(_, value)| value.trim())
        };
        parts.push(Part {
            file_name: header("content-disposition").and_then(|it| parameter(it, "filename")),
            content_type: header("content-type").unwrap_or_default(),
            bytes,
        });
        rest = after;
    }
    Ok(parts)
}

fn split_once<'a>(bytes: &'a [u8], separator: &[u8]) -> Option<(&'a [u8], &'a [u8])> {
    let at = memmem::find(bytes, separator)?;
    Some((&bytes[..at], &bytes[at + separator.len()..]))
}

fn parameter<'a>(header: &'a str, wanted: &str) -> Option<&'a str> {
    (header.split(';').skip(1))
        .filter_map(|parameter| parameter.split_once('='))
        .find(|(name, _)| name.trim().eq_ignore_ascii_case(wanted))
        .map(|(_, value)| value.trim().trim_matches('"'))
}

#[cfg(test)]
mod tests {
    use super::*;

    const TYPE: &str = "multipart/form-data; boundary=\"b\"";
    const BODY: &str = "--b\r\nContent-Disposition: form-data; name=f; filename=\"a.ttl\"\r\n\
                        content-type: text/turtle\r\n\r\none\r\n\r\n--\r\n--b\r\n\r\ntwo\r\n--b--";

    #[test]
    fn finds_names_types_and_bytes() {
        let parts = split(TYPE, BODY.as_bytes()).unwrap();
        let parts = parts.iter().map(|p| (p.file_name, p.content_type, p.bytes));
        assert_eq!(
            parts.collect::<Vec<_>>(),
            [
                (Some("a.ttl"), "text/turtle", &b"one\r\n\r\n--"[..]),
                (None, "", &b"two"[..])
            ]
        );
    }

    #[test]
    fn a_body_cut_anywhere_is_refused() {
        for end in 0..BODY.len() {
            assert!(split(TYPE, &BODY.as_bytes()[..end]).is_err(), "{end}");
        }
    }
}
