//! Literals as the store keeps them: numbers, Booleans, dates and durations by value.
//!
//! A scratch store does the work, so that our nodes and the store's can never disagree.

use std::cell::RefCell;

use oxigraph::store::Store;
use oxrdf::vocab::{rdf, xsd};
use oxrdf::{GraphNameRef, QuadRef, Term, TermRef};

/// A store never forgets a term, so the scratch store is replaced after this many.
const USES: usize = 1024;

thread_local! {
    static SCRATCH: RefCell<(Option<Store>, usize)> = const { RefCell::new((None, 0)) };
}

/// `term` as the store would give it back: `"01"^^xsd:int` becomes `1`.
pub(crate) fn canonical(term: TermRef<'_>) -> Term {
    respelt(term).unwrap_or_else(|| term.into_owned())
}

/// The store's spelling of `term`, if that is another.
pub(super) fn respelt(term: TermRef<'_>) -> Option<Term> {
    let by_value = match term {
        TermRef::NamedNode(_) | TermRef::BlankNode(_) => false,
        TermRef::Literal(literal) => {
            literal.datatype() != xsd::STRING && literal.language().is_none()
        }
        TermRef::Triple(_) => true,
    };
    if !by_value {
        return None;
    }
    SCRATCH.with_borrow_mut(|(store, uses)| {
        if uses.is_multiple_of(USES) {
            *store = Store::new().ok();
        }
        *uses += 1;
        // A store in memory does not fail.
        let store = store.as_ref()?;
        let quad = QuadRef::new(rdf::NIL, rdf::VALUE, term, GraphNameRef::DefaultGraph);
        store.insert(quad).ok()?;
        let mut stored = store.quads_for_pattern(None, None, Some(term), None);
        Some(stored.next()?.ok()?.object).filter(|stored| stored.as_ref() != term)
    })
}
