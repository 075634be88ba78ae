//! A tree that is as deep as its query is nested, so that using or dropping it needs a large stack.

use crate::sparql::Stack;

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
