//! The limits on data. `docs/limits.md` lists them for users.

use super::error::{Fault, Result};

/// Open brackets in Turtle, or open elements in RDF/XML, where each triple costs its depth.
pub(super) const MAX_NESTING: usize = 5_000;

/// Triple terms inside one another. The store and the serialisers recurse on them.
pub(super) const MAX_TRIPLE_TERM_NESTING: usize = 128;

/// Expressions or annotations inside one another, in the syntaxes of OWL. Their readers recurse.
pub(super) const MAX_AXIOM_NESTING: usize = 500;

/// Open objects and arrays in JSON-LD, whose parser recurses.
pub(super) const MAX_JSON_NESTING: usize = 500;

/// JSON-LD's parser copies a value once for each level above it. This bounds the copies made
/// below [`FREE_JSON_NESTING`] levels.
pub(super) const MAX_DEEP_JSON_COPIES: usize = 10_000_000;
pub(super) const FREE_JSON_NESTING: usize = 32;

/// Definitions that refer to one another in a chain: XML entities, or terms of a JSON-LD context.
pub(super) const MAX_DEFINITION_NESTING: usize = 64;

/// Attributes of an XML element, and namespaces in scope. Both are searched one by one.
pub(super) const MAX_ATTRIBUTES: usize = 4_096;

/// Columns of an edge list: as many as a spreadsheet has.
pub(super) const MAX_COLUMNS: usize = 16_384;

/// One literal, IRI, name, comment or tag. It has to fit the 16 MiB buffer of Oxigraph's parsers.
pub(super) const MAX_TOKEN_BYTES: usize = 16_000_000;

/// One string of JSON-LD, whose parser can use only half of that buffer.
pub(super) const MAX_JSON_STRING_BYTES: usize = MAX_TOKEN_BYTES / 2;

/// A base IRI, a language tag or the namespace of a prefix in OWL or OBO, each of which is copied into every term under it.
pub(super) const MAX_INHERITED_BYTES: usize = 8_192;

/// The history that xz or zstd may ask for: four times that of `xz -9`.
pub(super) const MAX_WINDOW_BYTES: u32 = 256 << 20;

/// Compression inside compression, as when a `.gz` file is sent with `Content-Encoding: gzip`.
pub(super) const MAX_COMPRESSION_LAYERS: usize = 3;

/// The text that XML entities and attribute defaults stand for.
pub(super) const MAX_ENTITY_EXPANSION: Expansion = Expansion {
    what: "XML entities",
    allowance: 10_000_000,
    factor: 10,
};

/// The text of all quads, in which one long prefix or subject can recur without end.
pub(super) const MAX_QUAD_EXPANSION: Expansion = Expansion {
    what: "the triples",
    allowance: 256_000_000,
    factor: 200,
};

/// What a parser holds before it gives out a quad, which nothing can stop it from allocating.
/// The filters estimate it from the text.
pub(super) const MAX_HELD_EXPANSION: Expansion = Expansion {
    what: "the terms that the parser may hold at once",
    allowance: 500_000_000,
    factor: 100,
};

/// A bound on how much text a file may stand for, which grows with the file.
pub(super) struct Expansion {
    what: &'static str,
    allowance: u64,
    factor: u64,
}

impl Expansion {
    pub(super) fn check(&self, expanded: u64, read: u64) -> Result<()> {
        let (what, allowance, factor) = (self.what, self.allowance, self.factor);
        if expanded <= allowance + factor * read {
            return Ok(());
        }
        Err(Fault::limit(format!(
            "{what} expand past the limit of {allowance} bytes plus {factor} times the text read"
        )))
    }
}

/// Groups in a `catalog-v001.xml` nest one deep, and each open one holds an address.
pub(super) const MAX_CATALOG_NESTING: usize = 64;

/// The files below a folder among which an import is looked for. The folder may be a user's home.
pub(super) const MAX_NEIGHBOURS: usize = 20_000;

/// How far a neighbour is read for its ontology's IRI, unless it is named like the import. Editors
/// write that first, and the neighbour may be a dump of gigabytes.
pub(super) const MAX_QUADS_BEFORE_HEADER: u64 = 100_000;

/// Refuses an `amount` above the `limit`. The message is made only then.
fn check(amount: usize, limit: usize, message: impl FnOnce() -> String) -> Result<()> {
    if amount > limit {
        return Err(Fault::limit(message()));
    }
    Ok(())
}

pub(super) fn check_token(bytes: usize) -> Result<()> {
    check(bytes, MAX_TOKEN_BYTES, token_too_long)
}

pub(super) fn token_too_long() -> String {
    format!("one literal, IRI or other token passes the length limit of {MAX_TOKEN_BYTES} bytes")
}

pub(super) fn check_nesting(what: &str, depth: usize, limit: usize) -> Result<()> {
    let message = || format!("{what} pass the nesting limit of {limit} levels");
    check(depth, limit, message)
}

pub(super) fn check_inherited(what: &str, bytes: usize) -> Result<()> {
    let message = || format!("{what} passes the length limit of {MAX_INHERITED_BYTES} bytes");
    check(bytes, MAX_INHERITED_BYTES, message)
}

pub(super) fn check_attributes(what: &str, count: usize) -> Result<()> {
    let message = || format!("the {what} pass the limit of {MAX_ATTRIBUTES}");
    check(count, MAX_ATTRIBUTES, message)
}
