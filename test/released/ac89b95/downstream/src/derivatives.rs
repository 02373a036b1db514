//! The derivative of each op. A rule may use ops that have rules themselves, so derivatives nest.

use crate::ops::{SIGMOID, SOFTPLUS};
use dsmooth_passes::DerivativeRule;

pub const RULES: [DerivativeRule; 2] = [
    // softplus' x = sigmoid x
    DerivativeRule { kind: SOFTPLUS, partial: |b, operands, _, _| b.unary(SIGMOID, operands[0]) },
    // sigmoid' x = sigmoid x * sigmoid (-x)
    DerivativeRule {
        kind: SIGMOID,
        partial: |b, operands, result, _| b.mul(result, b.unary(SIGMOID, b.neg(operands[0]))),
    },
];
