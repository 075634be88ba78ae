// What the targets that load data share. Each includes this at its root.

// `load` takes its parsers from `oxigraph::io`, which is this crate under another name.
extern crate self as oxigraph;
use oxrdfio as io;

#[path = "../../src"]
mod src {
    pub(crate) mod edge_names;
    pub(crate) mod load;
    pub(crate) mod text;
}

use io::{RdfFormat, RdfParser};
use load::{Format, LoadError, LoadOptions, Loader, Source};
use oxrdf::Quad;
use src::{edge_names, load, text};

/// All that `load` needs of the real module, which would bring in the store.
mod budget {
    #[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
    #[error("interrupted")]
    pub(crate) struct Interrupt;
}

fn read(
    name: &str,
    format: Option<Format>,
    bytes: &[u8],
    strict: bool,
) -> Result<Vec<Quad>, LoadError> {
    let options = LoadOptions {
        format,
        strict,
        number_blank_nodes: true,
        max_bytes: Some(1 << 20),
        ..LoadOptions::default().with_base_iri("http://base/dir/file")
    };
    Loader::new([Source::reader(name, bytes)], &options)?.collect()
}

/// The bytes give valid quads or an error. What loads strictly loads the same with repairs on.
fn check(name: &str, format: Option<Format>, bytes: &[u8]) {
    let quads = match read(name, format, bytes, false) {
        Ok(quads) => quads,
        Err(error) => return assert!(!error.to_string().contains(char::is_control)),
    };
    let dump: String = quads.iter().map(|quad| format!("{quad} .\n")).collect();
    let parser = RdfParser::from_format(RdfFormat::NQuads);
    let again: Result<Vec<_>, _> = parser.for_slice(&dump).collect();
    assert_eq!(again.expect(&dump), quads);
    if let Ok(strictly) = read(name, format, bytes, true) {
        assert_eq!(strictly, quads);
    }
}
