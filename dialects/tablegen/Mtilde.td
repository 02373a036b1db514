include "Base.td"

def MtildeDialect : Dialect {
  let name = "mtilde";
  let cppNamespace = "::dsmooth::mtilde";
  let summary = "The first-order vector and matrix operations of the library";
  let description = [{
    Each op is a function of `frontend/src/library` at `Double`, and that text is its only definition.
    An op checks the shapes of its operands, and may be removed with that check when nothing uses it.

    With the unit attribute `fsmooth.unchecked`, a product, a transpose, a factorisation or a substitution is a
    *primitive*. It relies on the `fsmooth.check` ops before it for its shapes, and cannot fail: a pivot that
    would be an error is left as a zero on the diagonal. Primitives stay whole through `--ad` and `--fuse`.
  }];
}

class MtildeOp<string mnemonic, dag inputs, Type output, string what>
    : Op<MtildeDialect, mnemonic, [NoMemoryEffect]> {
  let summary = what;
  let arguments = inputs;
  let results = (outs output:$value);
  let assemblyFormat = "operands attr-dict";
}

defvar OneVector = (ins Vector:$v);
defvar TwoVectors = (ins Vector:$a, Vector:$b);
defvar OneMatrix = (ins Matrix:$m);
defvar TwoMatrices = (ins Matrix:$a, Matrix:$b);
defvar MatrixAndVector = (ins Matrix:$m, Vector:$v);
defvar Shape = (ins I64:$rows, I64:$columns);

def VectorFillOp : MtildeOp<"vector_fill", (ins I64:$n, F64:$x), Vector, "`n` copies of `x`">;
def VectorZerosOp : MtildeOp<"vector_zeros", (ins I64:$n), Vector, "`n` zeros">;
def VectorHotOp : MtildeOp<"vector_hot", (ins I64:$n, I64:$i), Vector, "One at `i`, and zero elsewhere">;
def VectorAddOp : MtildeOp<"vector_add", TwoVectors, Vector, "The sum">;
def VectorSubOp : MtildeOp<"vector_sub", TwoVectors, Vector, "The difference">;
def VectorEMulOp : MtildeOp<"vector_emul", TwoVectors, Vector, "The product of each pair of elements">;
def VectorSMulOp : MtildeOp<"vector_smul", (ins Vector:$v, F64:$s), Vector, "Each element times `s`">;
def VectorSumOp : MtildeOp<"vector_sum", OneVector, F64, "The sum of the elements">;
def VectorDotOp : MtildeOp<"vector_dot", TwoVectors, F64, "The inner product">;
def VectorNormOp : MtildeOp<"vector_norm", OneVector, F64, "The Euclidean length">;
def VectorMaxOp : MtildeOp<"vector_max", OneVector, F64, "The first greatest element">;
def VectorMinOp : MtildeOp<"vector_min", OneVector, F64, "The first least element">;
def VectorArgMaxOp : MtildeOp<"vector_arg_max", OneVector, I64, "The index of the first greatest element">;
def VectorSliceOp : MtildeOp<"vector_slice", (ins Vector:$v, I64:$first, I64:$last), Vector,
    "The elements from `first` to `last`, both included">;
def VectorConcatOp : MtildeOp<"vector_concat", TwoVectors, Vector, "One vector after the other">;
def VectorCrossOp : MtildeOp<"vector_cross", TwoVectors, Vector, "The cross product">;
def VectorToMatrixOp : MtildeOp<"vector_to_matrix", OneVector, Matrix, "The matrix whose one row is `v`">;
def VectorOutProdOp : MtildeOp<"vector_out_prod", TwoVectors, Matrix, "The outer product">;

def MatrixZerosOp : MtildeOp<"matrix_zeros", Shape, Matrix, "A matrix of zeros">;
def MatrixOnesOp : MtildeOp<"matrix_ones", Shape, Matrix, "A matrix of ones">;
def MatrixEyeOp : MtildeOp<"matrix_eye", (ins I64:$n), Matrix, "The identity">;
def MatrixHotOp : MtildeOp<"matrix_hot", !con(Shape, (ins I64:$i, I64:$j)), Matrix,
    "One at row `i` and column `j`, and zero elsewhere">;
def MatrixAddOp : MtildeOp<"matrix_add", TwoMatrices, Matrix, "The sum">;
def MatrixSubOp : MtildeOp<"matrix_sub", TwoMatrices, Matrix, "The difference">;
def MatrixTransposeOp : MtildeOp<"matrix_transpose", OneMatrix, Matrix, "The transpose">;
def MatrixMulOp : MtildeOp<"matrix_mul", TwoMatrices, Matrix, "The product">;
def MatrixVectorMulOp : MtildeOp<"matrix_vector_mul", MatrixAndVector, Vector, "The product with a column">;
def MatrixTraceOp : MtildeOp<"matrix_trace", OneMatrix, F64, "The sum of the diagonal">;
def MatrixCholeskyOp : MtildeOp<"matrix_cholesky", OneMatrix, Matrix, "The lower Cholesky factor">;
def MatrixSolveOp : MtildeOp<"matrix_solve", MatrixAndVector, Vector, "The `x` for which `m x = v`">;
def MatrixDetOp : MtildeOp<"matrix_det", OneMatrix, F64, "The determinant">;
def MatrixLogDetOp : MtildeOp<"matrix_log_det", OneMatrix, F64, "The logarithm of the determinant">;

def Swaps : Type<CPred<"$_self == ::dsmooth::arrayOf(::mlir::IntegerType::get($_self.getContext(), 64), 1)">,
    "array of indices">, BuildableType<"::dsmooth::arrayOf($_builder.getI64Type(), 1)">;

class DecompositionOp<string mnemonic, dag outputs, string what> : MtildeOp<mnemonic, OneMatrix, Matrix, what> {
  let results = outputs;
}

class SolveOp<string mnemonic, dag system, string what>
    : Op<MtildeDialect, mnemonic, [NoMemoryEffect, AllTypesMatch<["b", "value"]>]> {
  let summary = what;
  let arguments = !con(system, (ins AnyTypeOf<[Vector, Matrix]>:$b));
  let results = (outs AnyTypeOf<[Vector, Matrix]>:$value);
  let assemblyFormat = "operands attr-dict `:` type($b)";
}

defvar Factored = (ins Matrix:$m, Matrix:$factors, Swaps:$swaps);

def StrongMatrixMulOp : MtildeOp<"strong_matrix_mul", !con(Shape, TwoMatrices), Matrix,
    "The product, of this shape, in which a zero times an infinity or a NaN is zero">;
def MatrixCholeskyCotangentOp : MtildeOp<"matrix_cholesky_cotangent", (ins Matrix:$l, Matrix:$cotangent), Matrix,
    "The cotangent of a matrix, from its Cholesky factor and the cotangent of that">;
def MatrixSolveLowerOp : SolveOp<"matrix_solve_lower", OneMatrix, "The `x` for which the lower triangle times `x` is `b`">;
def MatrixSolveUpperOp : SolveOp<"matrix_solve_upper", OneMatrix, "The `x` for which the upper triangle times `x` is `b`">;
def SolveFactoredOp : SolveOp<"solve_factored", Factored,
    "The `x` for which `m x = b`, given the results of `mtilde.matrix_lu` for `m`">;
def SolveFactoredTransposedOp : SolveOp<"solve_factored_transposed", Factored,
    "The same for the transpose of `m`">;
def MatrixLUOp : DecompositionOp<"matrix_lu", (outs Matrix:$factors, Swaps:$swaps),
    "The two triangular factors in one matrix, and the row that each step exchanged with its own">;
def MatrixQROp : DecompositionOp<"matrix_qr", (outs Matrix:$q, Matrix:$r), "The thin QR decomposition">;
def MatrixEighOp : DecompositionOp<"matrix_eigh", (outs Vector:$values, Matrix:$vectors),
    "The eigenvalues and eigenvectors of the symmetric part">;
def MatrixSVDOp : DecompositionOp<"matrix_svd", (outs Matrix:$u, Vector:$s, Matrix:$v),
    "The thin singular value decomposition">;
