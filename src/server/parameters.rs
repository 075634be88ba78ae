//! The parameters of a URL or a form.

use axum::http::Uri;

use super::error::HttpError;

#[derive(Default)]
pub(super) struct Parameters(Vec<(String, String)>);

/// A protocol needs a few, and one for each graph of a dataset. Each costs far more memory than
/// the two bytes that it may take in a form.
const MAX_PARAMETERS: usize = 100_000;

impl Parameters {
    pub(super) fn of_url(url: &Uri) -> Result<Self, HttpError> {
        let mut parameters = Self::default();
        parameters.add_form(url.query().unwrap_or_default().as_bytes())?;
        Ok(parameters)
    }

    /// Unlike a browser's decoding, this refuses what is not UTF-8, since replacing the odd bytes
    /// would silently change a query or the data.
    pub(super) fn add_form(&mut self, form: &[u8]) -> Result<(), HttpError> {
        let pairs = form.split(|&byte| byte == b'&');
        for pair in pairs.filter(|pair| !pair.is_empty()) {
            if self.0.len() == MAX_PARAMETERS {
                return Err(HttpError::bad_request(format!(
                    "the request passes the limit of {MAX_PARAMETERS} parameters"
                )));
            }
            let mut halves = pair.splitn(2, |&byte| byte == b'=');
            let mut next = || decode(halves.next().unwrap_or_default());
            self.0.push((next()?, next()?));
        }
        Ok(())
    }

    pub(super) fn add_text(&mut self, name: &str, bytes: &[u8]) -> Result<(), HttpError> {
        self.0.push((name.to_owned(), utf8(bytes.to_vec())?));
        Ok(())
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.all(name).next().is_some()
    }

    pub(super) fn all(&self, name: &str) -> impl Iterator<Item = &str> {
        let pairs = self.0.iter().filter(move |(key, _)| key == name);
        pairs.map(|(_, value)| value.as_str())
    }

    pub(super) fn optional(&self, name: &str) -> Result<Option<&str>, HttpError> {
        let mut values = self.all(name);
        match (values.next(), values.next()) {
            (value, None) => Ok(value),
            _ => Err(HttpError::bad_request(format!(
                "`{name}` is given more than once"
            ))),
        }
    }

    pub(super) fn required(&self, name: &str) -> Result<&str, HttpError> {
        self.optional(name)?
            .ok_or_else(|| HttpError::bad_request(format!("the parameter `{name}` is missing")))
    }
}

/// A `%` without two hexadecimal digits stands for itself, as in browsers.
fn decode(mut encoded: &[u8]) -> Result<String, HttpError> {
    let digit = |byte: &u8| char::from(*byte).to_digit(16);
    let escaped = |high, low| u8::try_from(digit(high)? * 16 + digit(low)?).ok();
    let mut bytes = Vec::with_capacity(encoded.len());
    loop {
        let (byte, rest) = match encoded {
            [] => return utf8(bytes),
            [b'+', rest @ ..] => (b' ', rest),
            [b'%', high, low, rest @ ..] => {
                escaped(high, low).map_or((b'%', &encoded[1..]), |it| (it, rest))
            }
            [byte, rest @ ..] => (*byte, rest),
        };
        bytes.push(byte);
        encoded = rest;
    }
}

/// Drops the byte-order mark that a Windows editor puts before a saved query.
fn utf8(mut bytes: Vec<u8>) -> Result<String, HttpError> {
    const MARK: &[u8] = "\u{feff}".as_bytes();
    if bytes.starts_with(MARK) {
        bytes.drain(..MARK.len());
    }
    String::from_utf8(bytes).map_err(|error| {
        HttpError::bad_request(format!("the SPARQL Protocol asks for UTF-8: {error}"))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(form: &[u8]) -> Result<Parameters, HttpError> {
        let mut parameters = Parameters::default();
        parameters.add_form(form).map(|()| parameters)
    }

    #[test]
    fn decodes_once_and_keeps_repeats() {
        let parameters = parse(b"a=x+%2B+%2531&&b&a=%C3%A9=").unwrap();
        assert_eq!(parameters.all("a").collect::<Vec<_>>(), ["x + %31", "é="]);
        assert_eq!(parameters.required("b").unwrap(), "");
        assert!(parameters.optional("a").is_err());
        assert_eq!(
            parse(b"a=%+%zz%%41%4").unwrap().required("a").unwrap(),
            "% %zz%A%4"
        );
        assert!(parse(b"a=%E9").is_err());
    }
}
