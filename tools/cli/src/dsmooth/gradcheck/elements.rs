//! The doubles among the leaves of a value.

use dsmooth_api::data::{Elements, Signature, Tensor};

/// One double of the arguments.
#[derive(Clone, Copy)]
pub(super) struct Element {
    leaf: usize,
    offset: usize,
}

impl Element {
    /// The first of each leaf, and every `stride`th after it.
    pub(super) fn sample(leaves: &[Tensor], stride: usize) -> Vec<Self> {
        let of_leaf = |leaf: usize| {
            (0..leaves[leaf].doubles().map_or(0, <[f64]>::len)).map(move |offset| Self { leaf, offset })
        };
        (0..leaves.len()).flat_map(|leaf| of_leaf(leaf).step_by(stride)).collect()
    }

    pub(super) fn get(self, leaves: &[Tensor]) -> f64 {
        leaves[self.leaf].doubles().map_or(f64::NAN, |all| all[self.offset])
    }

    pub(super) fn set(self, leaves: &mut [Tensor], value: f64) {
        if let Elements::Double(all) = &mut leaves[self.leaf].elements {
            all[self.offset] = value;
        }
    }

    /// Such as `m[2][0]`, or `p.1[3]` in the second leaf of a tuple.
    pub(super) fn name(self, signature: &Signature, point: &[Tensor]) -> String {
        let mut leaf_names = signature.parameters.iter().flat_map(|parameter| {
            let count = parameter.data_type.leaf_count();
            (0..count).map(move |at| {
                if count == 1 { parameter.name.clone() } else { format!("{}.{at}", parameter.name) }
            })
        });
        let (indices, _) =
            point[self.leaf].shape.iter().rfold((String::new(), self.offset), |(inner, rest), length| {
                (format!("[{}]{inner}", rest % length), rest / length)
            });
        leaf_names.nth(self.leaf).unwrap_or_default() + &indices
    }
}

pub(super) fn doubles(leaves: &[Tensor]) -> impl Iterator<Item = f64> {
    leaves.iter().filter_map(Tensor::doubles).flatten().copied()
}

pub(super) fn doubles_mut(leaves: &mut [Tensor]) -> impl Iterator<Item = &mut f64> {
    leaves.iter_mut().flat_map(|leaf| match &mut leaf.elements {
        Elements::Double(all) => &mut all[..],
        _ => &mut [],
    })
}
