//! The arguments of random programs.

use dsmooth_api::data::{Elements, Tensor};

/// What decides the arguments of a program. The fields are named as in [`crate::PARAMETERS`].
#[derive(Clone, Copy, Debug)]
pub struct Sizes {
    /// The length of the vectors.
    pub n: usize,
    /// The rows of the matrix.
    pub r: usize,
    /// The integer argument.
    pub k: i64,
}

/// Their squares are rounded up or down, and ten times each is whole only once it is rounded.
const DECIMALS: [f64; 5] = [0.1, 0.3, 1.6, 0.7, 1.7];

impl Sizes {
    /// No two doubles are alike and none is special, so that ties and kinks are rare.
    pub(crate) fn arguments(self) -> Vec<Tensor> {
        let Self { n, r, k } = self;
        let mut numbers = (1..).map(|at| 1.3 * (f64::from(at) * 12.9898 + 0.4).sin());
        let mut next = |shape: &[usize]| doubles(shape, &mut numbers);
        let at = Tensor {
            shape: vec![r],
            elements: Elements::Index((0..r).map(|i| ((i * i + 1) % n.max(1)) as i64).collect()),
        };
        let k = Tensor { shape: Vec::new(), elements: Elements::Index(vec![k]) };
        vec![next(&[n]), next(&[n]), next(&[r, n]), at, next(&[]), k]
    }

    /// Those, and then what only a kernel takes. Where the ties and the gaps are depends on `r` and `k`.
    pub(crate) fn kernel_arguments(self) -> Vec<Tensor> {
        let Self { n, r, k } = self;
        let number = |at: usize| 1.3 * ((at * at) as f64 * 0.7548 + 0.9).sin();
        let tied = |i: usize| DECIMALS[(r + i * k.unsigned_abs() as usize) % DECIMALS.len()];
        let exact = |i: usize| ((i * i + r * i + r) % 7) as f64 / 4.0 - 0.5;
        let gap = |i: usize| match (i + r) % 7 {
            1 if k != 0 => f64::NAN,
            3 => f64::INFINITY,
            6 if k != 1 => f64::NEG_INFINITY,
            _ => number(i),
        };
        let mut arguments = self.arguments();
        arguments.extend([
            doubles(&[n, n], (0..).map(number)),
            doubles(&[n], (0..).map(tied)),
            doubles(&[n], (0..).map(|i| tied(i) * tied(i))),
            doubles(&[n], (0..).map(exact)),
            doubles(&[n], (0..).map(gap)),
        ]);
        arguments
    }
}

fn doubles(shape: &[usize], numbers: impl Iterator<Item = f64>) -> Tensor {
    Tensor {
        shape: shape.to_vec(),
        elements: Elements::Double(numbers.take(shape.iter().product()).collect()),
    }
}
