//! How large a grammar may be.

/// Brackets and `^` inside one another. It bounds every recursion over a syntax tree.
pub(super) const MAX_NESTING: usize = 256;

/// Edges, rule names, groups and tests in all bodies together. It keeps a parse under a second.
pub(super) const MAX_SYMBOLS: usize = 100_000;

/// All IRIs together, once expanded: a short text can repeat a long prefix many times.
pub(super) const MAX_IRI_BYTES: usize = 64 << 20;

/// Distinct `$name`s in one alternative. A set of them is one machine word.
pub(super) const MAX_NAMES: usize = u64::BITS as usize;

/// Productions of a normal form. One repetition can take a hundred, and the printed form, which
/// has no unit rules, can be quadratic in the grammar.
pub(super) const MAX_PRODUCTIONS: usize = 500_000;

/// The printed normal form, in which every production may repeat a long IRI.
pub(super) const MAX_PRINTED_BYTES: usize = 64 << 20;
