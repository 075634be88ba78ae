//! Loops over rows, compiled for AVX-512, AVX2 and NEON and chosen at run time.

use pulp::{Arch, Simd, WithSimd};

/// The best vector instructions of this processor.
#[derive(Clone, Copy, Debug)]
pub(super) struct Kernels(Arch);

impl Default for Kernels {
    fn default() -> Self {
        Self(Arch::new())
    }
}

impl Kernels {
    pub(super) fn or(self, target: &mut [u64], source: &[u64]) {
        self.0
            .dispatch(Combine(target, source, |a: u64, b: u64| a | b));
    }

    pub(super) fn and(self, target: &mut [u64], source: &[u64]) {
        self.0
            .dispatch(Combine(target, source, |a: u64, b: u64| a & b));
    }

    pub(super) fn and_not(self, target: &mut [u64], source: &[u64]) {
        self.0
            .dispatch(Combine(target, source, |a: u64, b: u64| a & !b));
    }

    pub(super) fn count(self, words: &[u64]) -> usize {
        self.0.dispatch(Count(words))
    }

    /// The least and the greatest value.
    pub(super) fn bounds(self, values: &[u32]) -> (u32, u32) {
        self.0.dispatch(Bounds(values))
    }
}

// `with_simd` is inlined into one function for each instruction set, where it is vectorised.
struct Combine<'a, F>(&'a mut [u64], &'a [u64], F);

impl<F: Fn(u64, u64) -> u64> WithSimd for Combine<'_, F> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let Self(target, source, operation) = self;
        for (target, source) in target.iter_mut().zip(source) {
            *target = operation(*target, *source);
        }
    }
}

struct Count<'a>(&'a [u64]);

impl WithSimd for Count<'_> {
    type Output = usize;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> usize {
        let mut count = 0;
        for word in self.0 {
            count += word.count_ones() as usize;
        }
        count
    }
}

struct Bounds<'a>(&'a [u32]);

impl WithSimd for Bounds<'_> {
    type Output = (u32, u32);

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> (u32, u32) {
        let (mut least, mut greatest) = (u32::MAX, 0);
        for &value in self.0 {
            (least, greatest) = (least.min(value), greatest.max(value));
        }
        (least, greatest)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn instruction_sets() -> Vec<Kernels> {
        let mut sets = vec![Arch::Scalar, Arch::new()];
        #[cfg(target_arch = "x86_64")]
        sets.extend(pulp::x86::V3::try_new().map(Arch::V3));
        sets.dedup_by_key(|set| std::mem::discriminant(set));
        sets.into_iter().map(Kernels).collect()
    }

    #[test]
    fn every_instruction_set_equals_the_scalar_loop() {
        type Kernel = fn(Kernels, &mut [u64], &[u64]);
        type Scalar = fn(u64, u64) -> u64;
        let operations: [(Kernel, Scalar); 3] = [
            (Kernels::or, |a, b| a | b),
            (Kernels::and, |a, b| a & b),
            (Kernels::and_not, |a, b| a & !b),
        ];
        let mut random = fastrand::Rng::with_seed(1);
        for kernels in instruction_sets() {
            for (length, offset) in (0..150).flat_map(|length| [(length, 0), (length, 3)]) {
                let mut words = || {
                    (0..offset + length)
                        .map(|_| random.u64(..))
                        .collect::<Vec<_>>()
                };
                let (left, right) = (words(), words());
                let bits =
                    (0..64 * length).filter(|bit| left[offset + bit / 64] >> (bit % 64) & 1 == 1);
                assert_eq!(kernels.count(&left[offset..]), bits.count());
                let mut values: Vec<u32> = bytemuck::cast_slice(&right).to_vec();
                let bounds = kernels.bounds(&values);
                values.sort_unstable();
                assert!(values.is_empty() || bounds == (values[0], values[values.len() - 1]));
                for (kernel, scalar) in operations {
                    let mut actual = left.clone();
                    kernel(kernels, &mut actual[offset..], &right[offset..]);
                    let expected: Vec<_> = left
                        .iter()
                        .zip(&right)
                        .map(|(&a, &b)| scalar(a, b))
                        .collect();
                    assert_eq!(actual[offset..], expected[offset..], "{kernels:?}");
                }
            }
        }
    }
}
