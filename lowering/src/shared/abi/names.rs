//! C identifiers made from the user's names.

use dsmooth_dialects::maths::FUNCTIONS;
use rustc_hash::{FxHashMap, FxHashSet};

/// Keywords of C and C++, lower-case macros of their libraries and compilers, and the names that generated
/// code relies on, beside the maths functions. Types that end in `_t` and upper-case macros are avoided by rule.
const RESERVED: &str = "
    alignas alignof and and_eq asm auto bitand bitor bool break case catch char class co_await co_return
    co_yield compl concept const const_cast consteval constexpr constinit continue decltype default delete do
    double dynamic_cast else enum explicit export extern false float for friend goto if inline int long mutable
    namespace new noexcept not not_eq nullptr operator or or_eq private protected public register
    reinterpret_cast requires restrict return short signed sizeof static static_assert static_cast struct switch
    template this thread_local throw true try typedef typeid typename typeof typeof_unqual union unsigned using
    virtual void volatile wchar_t while xor xor_eq
    I L_ctermid L_tmpnam P_tmpdir complex errno i386 imaginary linux main math_errhandling noreturn stderr stdin stdout unix
    aligned_alloc at_quick_exit lgamma_r posix_memalign quick_exit va_arg va_copy va_end va_list va_start
    fmod islessgreater isnan isunordered memcpy memmove memset signbit sincos
    context status";

/// The start of every name that the ABI and its helpers define.
const OURS: &str = "dsmooth_";

const GREEK: [&str; 25] = [
    "alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta", "iota", "kappa", "lambda", "mu",
    "nu", "xi", "omicron", "pi", "rho", "sigma", "sigma", "tau", "upsilon", "phi", "chi", "psi", "omega",
];

/// The identifiers taken in one scope.
#[derive(Debug, Default)]
pub(crate) struct Names<'a> {
    outer: Option<&'a FxHashSet<String>>,
    taken: FxHashSet<String>,
    /// The last suffix tried for each stem, so that many values of one name take linear time.
    suffixes: FxHashMap<String, usize>,
}

impl<'a> Names<'a> {
    /// A scope that hides none of the names in `outer`.
    pub(crate) fn inside(outer: &'a FxHashSet<String>) -> Self {
        Self { outer: Some(outer), ..Self::default() }
    }

    /// Makes `name` free again, at the end of its block.
    pub(crate) fn release(&mut self, name: &str) {
        self.taken.remove(name);
    }

    pub(crate) fn is_taken(&self, name: &str) -> bool {
        self.taken.contains(name) || self.outer.is_some_and(|outer| outer.contains(name))
    }

    /// A new identifier that is as close to `wanted` as C allows.
    pub(crate) fn fresh(&mut self, wanted: &str) -> String {
        self.fresh_family(wanted, &[""])
    }

    /// A new name for a function, which is free with each of `endings`. The prefix keeps it from the C library's.
    pub(crate) fn fresh_global(&mut self, prefix: &str, name: &str, endings: &[&str]) -> String {
        self.fresh_family(&format!("{}_{}", identifier(prefix), identifier(name)), endings)
    }

    fn fresh_family(&mut self, wanted: &str, endings: &[&str]) -> String {
        let stem = identifier(wanted);
        let mut name = stem.clone();
        while is_reserved(&name) || endings.iter().any(|ending| self.is_taken(&format!("{name}{ending}"))) {
            let suffix = self.suffixes.entry(stem.clone()).or_insert(0);
            *suffix += 1;
            let separator = if stem.len() == 1 { "" } else { "_" };
            name = format!("{stem}{separator}{suffix}");
        }
        self.taken.extend(endings.iter().map(|ending| format!("{name}{ending}")));
        name
    }
}

fn is_reserved(name: &str) -> bool {
    thread_local! {
        static WORDS: FxHashSet<&'static str> = RESERVED.split_whitespace().chain(FUNCTIONS.iter().map(|function| function.c_name)).collect();
    }
    name.ends_with("_t") || WORDS.with(|words| words.contains(name))
}

/// ASCII letters and digits in words joined by single underscores, outside the names of macros and our own.
fn identifier(wanted: &str) -> String {
    let spelt: String = wanted.chars().map(spell).collect();
    let name = spelt.split('_').filter(|word| !word.is_empty()).collect::<Vec<_>>().join("_");
    // `M` and `M_rows` may stay, but not `NAN`, `M_PI` or `PRId64`.
    let mut letters = name.chars().filter(|&letter| letter != '_');
    let is_macro_like = letters.next().is_some_and(|first| first.is_ascii_uppercase())
        && letters.next().is_some_and(|second| !second.is_ascii_lowercase());
    let name = if is_macro_like { name.to_ascii_lowercase() } else { name };
    match name.chars().next() {
        None => "v".into(),
        Some(first) if first.is_ascii_digit() || format!("{name}_").starts_with(OURS) => format!("v{name}"),
        Some(_) => name,
    }
}

fn spell(letter: char) -> String {
    match letter.to_lowercase().next().unwrap_or(letter) {
        _ if letter.is_ascii_alphanumeric() => letter.into(),
        '\'' => "_prime_".into(),
        greek @ 'α'..='ω' => GREEK[greek as usize - 'α' as usize].into(),
        _ if letter.is_alphanumeric() => format!("u{:x}", u32::from(letter)),
        _ => "_".into(),
    }
}
