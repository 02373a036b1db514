// Registers the dialect of Nn.td. build.rs generates the .inc files.

#include "mlir/Bytecode/BytecodeOpInterface.h"
#include "mlir/CAPI/IR.h"
#include "mlir/IR/Builders.h"
#include "mlir/IR/OpImplementation.h"
#include "mlir/Interfaces/SideEffectInterfaces.h"

#include "dialect-decls.inc"
#include "dialect-defs.inc"
#define GET_OP_CLASSES
#include "op-decls.inc"
#define GET_OP_CLASSES
#include "op-defs.inc"

void nn::NnDialect::initialize() { addOperations<SoftplusOp, SigmoidOp>(); }

extern "C" void nnLoadDialect(MlirContext context) { unwrap(context)->loadDialect<nn::NnDialect>(); }
