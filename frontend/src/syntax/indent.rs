//! Indentation, measured so that no answer depends on the width of a tab.

const TAB_WIDTHS: [u32; 2] = [2, 8];

/// How far a token is from the start of its line, with narrow tabs and with wide ones.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Indent([u32; 2]);

impl Indent {
    pub(super) fn after(self, character: char) -> Self {
        Self(std::array::from_fn(|which| match character {
            '\t' => (self.0[which] + 1).next_multiple_of(TAB_WIDTHS[which]),
            _ => self.0[which] + 1,
        }))
    }

    /// Nothing, if that depends on the width of a tab.
    pub(super) fn is_at_most(self, other: Self) -> Option<bool> {
        let [narrow, wide] = [0, 1].map(|which| self.0[which] <= other.0[which]);
        if narrow == wide { Some(wide) } else { None }
    }

    pub(super) fn plus(self, columns: usize) -> Self {
        Self(self.0.map(|column| column + columns as u32))
    }
}
