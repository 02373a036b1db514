//! The ops that the compiler knows by name.

use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};

macro_rules! kinds {
    ($($variant:ident = $name:literal,)*) => {
        /// Which op an op is.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Kind {
            $(#[doc = concat!("`", $name, "`")] $variant,)*
            /// Any op not listed above, by its full name. Some are [maths functions](Kind::maths_function).
            Other(&'static str),
        }

        impl Kind {
            /// Every listed kind.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// The op's full name.
            pub const fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                    Self::Other(name) => name,
                }
            }
        }
    };
}

kinds! {
    Module = "builtin.module",
    Func = "func.func",
    Call = "func.call",
    Return = "func.return",

    Constant = "arith.constant",
    AddF = "arith.addf",
    SubF = "arith.subf",
    MulF = "arith.mulf",
    DivF = "arith.divf",
    RemF = "arith.remf",
    NegF = "arith.negf",
    MaximumF = "arith.maximumf",
    MinimumF = "arith.minimumf",
    CmpF = "arith.cmpf",
    AddI = "arith.addi",
    SubI = "arith.subi",
    MulI = "arith.muli",
    DivSI = "arith.divsi",
    RemSI = "arith.remsi",
    MaxSI = "arith.maxsi",
    MinSI = "arith.minsi",
    CmpI = "arith.cmpi",
    AndI = "arith.andi",
    OrI = "arith.ori",
    XOrI = "arith.xori",
    ShLI = "arith.shli",
    ShRSI = "arith.shrsi",
    Select = "arith.select",
    SIToFP = "arith.sitofp",
    FPToSI = "arith.fptosi",

    Sin = "math.sin",
    Cos = "math.cos",
    Tan = "math.tan",
    Asin = "math.asin",
    Acos = "math.acos",
    Atan = "math.atan",
    Atan2 = "math.atan2",
    Sinh = "math.sinh",
    Cosh = "math.cosh",
    Tanh = "math.tanh",
    Exp = "math.exp",
    Expm1 = "math.expm1",
    Log = "math.log",
    Log1p = "math.log1p",
    Sqrt = "math.sqrt",
    AbsF = "math.absf",
    AbsI = "math.absi",
    Floor = "math.floor",
    Erf = "math.erf",
    PowF = "math.powf",

    Build = "fsmooth.build",
    Sum = "fsmooth.sum",
    Argmax = "fsmooth.argmax",
    Ifold = "fsmooth.ifold",
    While = "fsmooth.while",
    If = "fsmooth.if",
    Yield = "fsmooth.yield",
    Get = "fsmooth.get",
    Length = "fsmooth.length",
    Array = "fsmooth.array",
    Update = "fsmooth.update",
    Accumulate = "fsmooth.accumulate",
    Tuple = "fsmooth.tuple",
    Project = "fsmooth.project",
    Lambda = "fsmooth.lambda",
    Apply = "fsmooth.apply",
    Check = "fsmooth.check",
    Scale = "fsmooth.scale",
    Lgamma = "fsmooth.lgamma",

    Alloc = "dps.alloc",
    Result = "dps.result",
    Scope = "dps.scope",
    Retain = "dps.retain",
    ScopeYield = "dps.yield",
    View = "dps.view",
    Load = "dps.load",
    Store = "dps.store",
    Copy = "dps.copy",

    For = "scf.for",
    ScfIf = "scf.if",
    ScfWhile = "scf.while",
    Condition = "scf.condition",
    ScfYield = "scf.yield",

    Jvp = "diff.jvp",
    Vjp = "diff.vjp",
    Gradient = "diff.gradient",
    Jacobian = "diff.jacobian",
    Deriv = "diff.deriv",
    StopGradient = "diff.stop_gradient",
    Custom = "diff.custom",

    VectorFill = "mtilde.vector_fill",
    VectorZeros = "mtilde.vector_zeros",
    VectorHot = "mtilde.vector_hot",
    VectorAdd = "mtilde.vector_add",
    VectorSub = "mtilde.vector_sub",
    VectorEMul = "mtilde.vector_emul",
    VectorSMul = "mtilde.vector_smul",
    VectorSum = "mtilde.vector_sum",
    VectorDot = "mtilde.vector_dot",
    VectorNorm = "mtilde.vector_norm",
    VectorMax = "mtilde.vector_max",
    VectorMin = "mtilde.vector_min",
    VectorArgMax = "mtilde.vector_arg_max",
    VectorSlice = "mtilde.vector_slice",
    VectorConcat = "mtilde.vector_concat",
    VectorCross = "mtilde.vector_cross",
    VectorToMatrix = "mtilde.vector_to_matrix",
    VectorOutProd = "mtilde.vector_out_prod",
    MatrixZeros = "mtilde.matrix_zeros",
    MatrixOnes = "mtilde.matrix_ones",
    MatrixEye = "mtilde.matrix_eye",
    MatrixHot = "mtilde.matrix_hot",
    MatrixAdd = "mtilde.matrix_add",
    MatrixSub = "mtilde.matrix_sub",
    MatrixTranspose = "mtilde.matrix_transpose",
    MatrixMul = "mtilde.matrix_mul",
    MatrixVectorMul = "mtilde.matrix_vector_mul",
    MatrixTrace = "mtilde.matrix_trace",
    MatrixCholesky = "mtilde.matrix_cholesky",
    MatrixSolve = "mtilde.matrix_solve",
    MatrixDet = "mtilde.matrix_det",
    MatrixLogDet = "mtilde.matrix_log_det",
    StrongMatrixMul = "mtilde.strong_matrix_mul",
    MatrixCholeskyCotangent = "mtilde.matrix_cholesky_cotangent",
    MatrixLU = "mtilde.matrix_lu",
    MatrixSolveLower = "mtilde.matrix_solve_lower",
    MatrixSolveUpper = "mtilde.matrix_solve_upper",
    SolveFactored = "mtilde.solve_factored",
    SolveFactoredTransposed = "mtilde.solve_factored_transposed",
    MatrixQR = "mtilde.matrix_qr",
    MatrixEigh = "mtilde.matrix_eigh",
    MatrixSVD = "mtilde.matrix_svd",
}

impl Kind {
    /// An unlisted name is leaked, once for the process.
    pub(super) fn named(name: String) -> Self {
        static UNLISTED: Mutex<BTreeSet<&str>> = Mutex::new(BTreeSet::new());
        if let Some(&listed) = Self::ALL.iter().find(|kind| kind.name() == name) {
            return listed;
        }
        let mut unlisted = UNLISTED.lock().unwrap_or_else(PoisonError::into_inner);
        let name = unlisted.get(name.as_str()).copied().unwrap_or_else(|| name.leak());
        unlisted.insert(name);
        Self::Other(name)
    }

    /// The dialect that it belongs to.
    pub fn dialect(self) -> &'static str {
        self.name().split_once('.').map_or("", |(dialect, _)| dialect)
    }

    /// Whether it ends a block of structured code.
    pub fn is_terminator(self) -> bool {
        matches!(self, Self::Return | Self::Yield)
            || [".yield", ".return", ".condition"].iter().any(|end| self.name().ends_with(end))
    }
}
