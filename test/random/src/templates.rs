//! The pieces of random programs.
//!
//! In a template, `[d a]` names a new `Double` and `[in i]` a new index below `n`; each is in scope for the rest of
//! the template, and `<a>` is its name. `$` and `@` are lengths, chosen for each use of the template.

/// `main`'s parameters: `v` and `w` have `n` elements, `m` is `r` by `n`, and `at` has `r` indices below `n`.
pub const PARAMETERS: &str = "(v: Vector) (w: Vector) (m: Matrix) (at: Array<Index>) (x: Double) (k: Index)";

/// Functions that a program may call. `wave` is too large to inline wherever `large` calls it.
pub const PRELUDE: &str = "\
let twice f y = f (f y)
let soft (y: Double) = y / sqrt (1.0 + y * y)
let spread (u: Vector) (s: Double) = (vectorSMul u (soft s), vectorSum u)
let ripple (y: Double) = sin (y + cos (0.5 * y + sin (0.3 * y + cos (y - 0.2) * tanh y)) * soft (y + 0.1))
let wave (y: Double) = 0.5 * ripple (0.5 * ripple y) + 0.25 * ripple (y - 0.3)
let large (y: Double) = wave (wave (wave y + 0.1) - wave (0.3 * y)) + wave (wave (y - 0.4) * wave (y + 0.7))
let dominant (a: Matrix) shift =
    build (length a) (fun i -> build (length a) (fun j -> soft a[i][j] + double (if j = (i + shift) % length a then length a + 1 else 0)))
";

/// The body of the function that is differentiated. The later ones are the shapes that the optimiser is for.
pub(crate) const OBJECTIVES: &[&str] = &[
    "{d}",
    "vectorSum {v$}",
    "vectorDot {v$} {v$}",
    "sum $ (fun [i$ i] -> sin {d})",
    "{d} * {d}",
    "let (p, q) = ifold (fun (a, b) i -> (sin (a + v[i]), cos (b * w[i]))) (x, x) n in p * q * {d}",
    "vectorSum (if {b} then vectorMap v sin else update (vectorMap v cos) 0 {d}) + vectorSum (if {b} then vectorMap v sin else vectorMap v cos)",
    "let u = matrixMap m (fun row -> vectorMap row sin) in sum (matrixCols m) (fun i -> sum (matrixCols m) (fun j -> sin (sum (length m) (fun l -> m[l][i] * u[l][j])))) + {d}",
    "vectorSum (update (vectorMap v sin) {in} {d})",
    "vectorSum (vectorMap (matrixVectorMul m {vn}) (fun y -> exp (tanh y))) + {d}",
    "let h = vectorMap (matrixVectorMul m {vn}) sin in sum n (fun [in j] -> sin (sum r (fun i -> m[i][<j>] * h[i])) * {d})",
    "let h = vectorMap (matrixVectorMul m {vn}) sin in sum (r - 1) (fun [ir i] -> h[<i>] * h[<i> + 1] * {d})",
    "sum n (fun [in i] -> sin (v[min (<i> + 1) (n - 1)] - 0.5 * v[max (<i> - 1) 0]) * {d})",
    "sum r (fun [ir i] -> sin v[at[<i>]] * {d})",
    "let step (u: Vector) _ = build n (fun i -> if i = 0 || i = n - 1 then u[i] else u[i] + 0.1 * x * (u[i - 1] - u[i + 1]) * u[i]) in vectorDot (ifold step (vectorMap {vn} soft) 2) {vn}",
    "let u = {vn} in sum (n / 2) (fun i -> 0.3 * u[i] * u[i + 1] * w[i]) * {d}",
    "let (u, c) = ({vn}, {v$}) in sum (n - $ + 1) (fun i -> sin (sum $ (fun j -> u[i + j] * c[j])))",
    "let a = {mrn} in sum r (fun i -> vectorMax (build r (fun j -> sum n (fun l -> (a[j][l] - 0.3 * m[i][l]) ** 2.0))))",
    "let a = {mrn} in sum n (fun i -> sin (sum r (fun j -> a[j][0] * m[j][0] * v[i])))",
    "let a = {mrn} in vectorSum (vectorMap (build (r * n) (fun l -> a[l / n][l % n])) sin) * {d}",
    "let u = {vn} in sum n (fun i -> u[i] * sum r (fun j -> m[j][i] * sum n (fun l -> u[l] * w[(l + j) % n])))",
    "let u = {vn} in sum n (fun [in i] -> (if {b} then u else v)[<i>] * {d})",
    "sum (n / 2) (fun [in i] -> sin (v[2 * <i>] * v[2 * <i> + 1]) * {d})",
    "sum r (fun [ir i] -> sum r (fun [ir j] -> sin (vectorDot m[<i>] m[<j>]) * {d}))",
    "let total = sum n (fun i -> exp v[i]) in sum n (fun [in i] -> exp v[<i>] / total * {d}) + sum n (fun j -> let (y, dy) = jvp (fun a -> sum n (fun i -> sin (a * w[i]) + v[j])) x v[j] in y * dy)",
    "let a = build n (fun i -> let s = sin v[i] in (s, s * s)) in sum n (fun [in i] -> fst a[<i>] + snd a[<i>] * {d})",
    "let step (h: Vector) i = let u = vectorMap (matrixVectorMul m h) tanh in build n (fun j -> sin (h[j] + w[j] * vectorSum u)) in vectorDot (ifold step {vn} (17 * k)) {vn}",
    "let a = dominant {mnn} 1 in sum r (fun [ir i] -> vectorDot {vn} (matrixSolve a m[<i>]))",
    "let a = dominant {mnn} 0 in sum r (fun [ir i] -> vectorDot {vn} (matrixCholeskySolve (matrixCholesky a) m[<i>]))",
];

pub(crate) const DOUBLES: &[&str] = &[
    "({d} + {d})",
    "({d} * {d})",
    "({d} - {d})",
    "{v$}[{i$}]",
    "(sum $ (fun [i$ i] -> {d}))",
    "(sin {d})",
    "(cos {d})",
    "(tanh {d})",
    "(-{d})",
    "({d} / (1.0 + {d} ** 2.0))",
    "(exp (soft {d}))",
    "(log (1.5 + sin {d}))",
    "(sqrt (0.5 + {d} ** 2.0))",
    "(atan {d})",
    "(erf {d})",
    "(tan (soft {d}))",
    "(asin (0.9 * soft {d}))",
    "(acos (0.9 * soft {d}))",
    "(sinh (soft {d}))",
    "(cosh (soft {d}))",
    "(expm1 (soft {d}))",
    "(log1p ({d} ** 2.0))",
    "(lgamma (2.5 + sin {d}))",
    "(atan2 {d} (1.5 + sin {d}))",
    "((1.5 + sin {d}) ** (soft {d}))",
    "((soft {d}) ** 3.0)",
    "(abs ({d} + 0.0137))",
    "(max {d} ({d} + 0.0137))",
    "(min {d} ({d} + 0.0137))",
    "(floor ({d} + 0.0137))",
    "(double {k})",
    "(if {b} then {d} else {d})",
    "(if {b} then {d} else 0.0)",
    "((if {b} then 2.0 else 0.5) * 3.0)",
    "(let t = {b} in if t then (if t then {d} else {d}) else {d})",
    "(let a' = {d} in let [d a] = a' in {d})",
    "(let a' = {v$} in let [v$ a] = a' in {d})",
    "(let a' = {m$@} in let [m$@ a] = a' in {d})",
    "{m$@}[{i$}][{i@}]",
    "(vectorSum {v$})",
    "(vectorDot {v$} {v$})",
    "(vectorSum (vectorEMul {v$} {v$}))",
    "(vectorMax (vectorConcat {v$} {v1}))",
    "(vectorMin (vectorConcat {v1} {v$}))",
    "(matrixTrace {m$$})",
    "(sum $ (fun [i$ i] -> {v$}[<i>] * {d}))",
    "(sum $ (fun [i$ i] -> sum @ (fun [i@ j] -> {m$@}[<i>][<j>] * {d})))",
    "(sum r (fun [ir i] -> {vn}[at[<i>]] * {d}))",
    "(sum ($ - 1) (fun [i$ i] -> {v$}[<i> + 1] * {d}))",
    "(sum $ (fun [i$ i] -> sum <i> (fun [i$ j] -> {d})))",
    "(sum $ (fun [i$ i] -> if <i> = {k} then {d} else 0.0))",
    "(sum $ (fun [i$ i] -> if <i> < {k} then {d} else 0.0))",
    "(sum ($ / 2) (fun [i$ i] -> {v$}[2 * <i> + 1] * {d}))",
    "(sum {k} (fun [k i] -> {d}))",
    "(sum 2 (fun [i2 i] -> sum ($ / 2) (fun [i$ j] -> {v$}[<i> * ($ / 2) + <j>] * {d})))",
    "(let z = {d} in ifold (fun s [i$ i] -> s + {d}) z $)",
    "(let z = {d} in ifold (fun [d s] [i$ i] -> sin <s> * soft {d}) z $)",
    "(let z = {d} in ifold (fun [d s] [i$ i] -> if <i> = {k} then soft {d} else <s>) z $)",
    "(let z = {d} in ifold (fun [d s] [i$ i] -> if <i> = 0 then x else soft (<s> + {d})) z $)",
    "(let z = ({d}, {d}) in fst (ifold (fun ([d a], [d b]) [i$ i] -> (soft {d}, soft {d})) z $))",
    "(let z = ({d}, {d}) in let (p, q) = ifold (fun (a, b) [i$ i] -> (cos (a + {d}), b)) z $ in p * q)",
    "(let z = (0, {d}) in snd (whileLoop (fun (c, _) -> c < $) (fun (c, [d s]) -> (c + 1, soft {d})) z))",
    "(let z = {d} in twice (fun [d a] -> soft {d}) z)",
    "(large {d})",
    "(whileLoop (fun (s: Vector) -> s[0] < 2.5) (fun s -> [| s[0] + 1.0; sin (s[1] + {d}) |]) [| 0.0; x |])[1]",
    "(let z = {v$} in vectorMax (build ($ + 1) (fun i -> if i < $ then sin z[i] else cos x)))",
    "(let z = {d} in wave z * wave z + snd (wave x, large z))",
    "(let t = {b} in sum $ (fun [i$ i] -> if t then sin {d} else 0.0))",
    "(matrixTrace (matrixTranspose (matrixTranspose {m$$})))",
    "(matrixLogDet (dominant {m$$} 0))",
    "(snd (spread {v$} {d}))",
    "(let f = fun [d a] -> {d} in f x + f 0.25)",
    "(snd (build $ (fun [i$ i] -> ({k}, {d})))[k % max $ 1])",
    "(let z = {d} in snd (diff (fun [d a] -> {d}) z))",
    "(let z = {v$} in snd (jvp (fun [v$ a] -> {d}) z z))",
    "(let z = {d} in gradient (fun [d a] -> {d}) z)",
];

pub(crate) const VECTORS: &[&str] = &[
    "(build # (fun [i# i] -> {d}))",
    "(let z = {v#} in vectorMap z (fun [d a] -> {d}))",
    "(vectorAdd {v#} {v#})",
    "(vectorSMul {v#} {d})",
    "(vectorSMul {v#} 1.0)",
    "(vectorEMul {v#} {v#})",
    "(vectorSub {v#} {v#})",
    "(matrixVectorMul {m#$} {v$})",
    "(vectorMap (matrixVectorMul {m#$} {v$}) tanh)",
    "{m$#}[{i$}]",
    "(vectorHot # {k})",
    "(if {b} then {v#} else {v#})",
    "(let z = {v#} in build # (fun [i# i] -> z[{i#}] * z[<i>]))",
    "(let z = {v#} in build # (fun i -> z[i]))",
    "(let z = ({v#}, {v#}) in vectorMap2 (fst z) (snd z) (fun [d a] [d b] -> {d}))",
    "(update {v#} {i#} {d})",
    "(let z = {v#} in ifold (fun [v# s] [i$ i] -> vectorMap {v#} soft) z $)",
    "(matrixSolve (dominant {m##} 1) {v#})",
    "(fst (spread {v#} {d}))",
    "(let z = {v#} in ifold (fun [v# s] [i# i] -> update <s> {i#} (soft {d})) z #)",
    "(let z = ({v#}, {v#}) in fst (ifold (fun ([v# a], [v# b]) _ -> (<b>, vectorMap {v#} soft)) z $))",
    "(vectorSlice (ifold (fun s _ -> vectorConcat s (vectorSlice s 0 0)) (vectorConcat {v#} {v1}) $) 1 #)",
    "(let z = {v#} in gradient (fun [v# a] -> {d}) z)",
    "(let z = {v#} in vectorMap (grad (fun [v# a] -> {d}) z) snd)",
    "(let z = ({v#}, {v$}) in snd (vjp (fun [v# a] -> {v$}) (fst z) (snd z)))",
    "(let z = {v#} in hvp (fun [v# a] -> {d}) z z)",
];

pub(crate) const MATRICES: &[&str] = &[
    "(build # (fun [i# i] -> {v%}))",
    "(build # (fun [i# i] -> build % (fun [i% j] -> {d})))",
    "(vectorOutProd {v#} {v%})",
    "(matrixAdd {m#%} {m#%})",
    "(let z = {m#%} in matrixMap z (fun [v% a] -> {v%}))",
    "(matrixMul {m#2} {m2%})",
    "(matrixMul {m#n} (build n (fun [in i] -> {v%})))",
    "(matrixSolveLower (matrixCholesky (dominant {m##} 0)) {m#%})",
    "(let z = {m%#} in build # (fun i -> build % (fun j -> z[j][i])))",
    "(update {m#%} {i#} {v%})",
    "(let z = {v%} in jacobian (fun [v% a] -> {v#}) z)",
    "(let z = {m#%} in gradient (fun [m#% a] -> {d}) z)",
];

pub(crate) const INTEGERS: &[&str] = &[
    "{i$}",
    "$",
    "({k} + 1)",
    "({k} - {k})",
    "(2 * {k})",
    "({k} / 2)",
    "({k} % 3)",
    "(min {k} {k})",
    "(max {k} 0)",
    "(7 / {k})",
];

pub(crate) const CONDITIONS: &[&str] = &[
    "({d} < {d} + 0.0137)",
    "({k} = {k})",
    "({k} < {k})",
    "({k} <> {k})",
    "({b} && {b})",
    "({b} || {b})",
    "(not {b})",
    "({k} + 1 >= {k})",
];

/// The lengths that arrays have.
pub(crate) const LENGTHS: &[&str] = &["n", "r", "n", "2", "n", "r", "3", "1", "0"];
