//! Gives Oxigraph a call stack that is large enough for the query at hand.
//!
//! Its parser, optimiser, evaluator and destructors recurse once for each level of a query, so a long
//! chain of `UNION`s would overflow a thread's stack and abort the process.
//!
//! Needed by spargebra 0.4 and spareval 0.2. It can go once they bound their own recursion.

/// Generous bounds on the stack that one level takes. Unoptimised frames are far larger.
const SCALE: usize = if cfg!(debug_assertions) { 4 } else { 1 };
const BYTES_PER_BRACKET: usize = SCALE * 16 * 1024;
const BYTES_PER_LINK: usize = SCALE * 256;
const BYTES_PER_LEVEL: usize = SCALE * 12 * 1024;
const BASE_BYTES: usize = 256 * 1024;

/// An amount of call stack.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stack(usize);

impl Stack {
    /// Enough to parse a text with brackets this deep, and this many operators and separators.
    pub(crate) fn for_parsing(brackets: usize, links: usize) -> Self {
        Self(BASE_BYTES + brackets * BYTES_PER_BRACKET + links * BYTES_PER_LINK)
    }

    /// Enough to rewrite, optimise, evaluate and drop a tree of this height.
    pub(crate) fn for_height(levels: usize) -> Self {
        Self(BASE_BYTES + levels * BYTES_PER_LEVEL)
    }

    /// Runs `work` on a stack of its own if the thread has less than this left.
    pub(crate) fn run<T>(self, work: impl FnOnce() -> T) -> T {
        // Twice the need, so that a `run` within this one finds room.
        stacker::maybe_grow(self.0, 2 * self.0, work)
    }
}

/// A value that is as deep as its query is nested, so that iterating or dropping it needs `stack`.
pub(crate) struct WithStack<T> {
    /// One item, until it is taken.
    value: Vec<T>,
    pub(crate) stack: Stack,
}

impl<T> WithStack<T> {
    pub(crate) fn new(value: T, stack: Stack) -> Self {
        Self {
            value: vec![value],
            stack,
        }
    }

    pub(crate) fn get(&self) -> &T {
        &self.value[0]
    }

    pub(crate) fn into_inner(mut self) -> T {
        self.value.remove(0)
    }
}

impl<T: Iterator> Iterator for WithStack<T> {
    type Item = T::Item;

    #[inline]
    fn next(&mut self) -> Option<T::Item> {
        self.stack.run(|| self.value[0].next())
    }
}

impl<T> Drop for WithStack<T> {
    fn drop(&mut self) {
        if let Some(value) = self.value.pop() {
            self.stack.run(|| drop(value));
        }
    }
}
