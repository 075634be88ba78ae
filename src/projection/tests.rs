use super::testing::check_random;
use crate::closure::Backend;

#[test]
fn reference_agrees_with_the_naive_evaluator() {
    check_random(Backend::Reference, 0..600);
}
