include "Base.td"

def MtildeDialect : Dialect {
  let name = "mtilde";
  let cppNamespace = "::dsmooth::mtilde";
  let summary = "The first-order vector and matrix operations of the library";
  let description = [{
    Each op is a function of `frontend/src/library` at `Double`, and that text is its only definition.
    An op checks the shapes of its operands, and may be removed with that check when nothing uses it.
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
