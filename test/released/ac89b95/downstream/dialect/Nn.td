include "mlir/IR/OpBase.td"
include "mlir/Interfaces/SideEffectInterfaces.td"

def NnDialect : Dialect {
  let name = "nn";
  let cppNamespace = "::nn";
}

class Activation<string mnemonic> : Op<NnDialect, mnemonic, [Pure]> {
  let arguments = (ins F64:$operand);
  let results = (outs F64:$value);
  let assemblyFormat = "$operand attr-dict";
}

def SoftplusOp : Activation<"softplus"> { let summary = "log (1 + exp x)"; }
def SigmoidOp : Activation<"sigmoid"> { let summary = "1 / (1 + exp -x)"; }
