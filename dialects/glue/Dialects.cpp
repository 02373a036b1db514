// Registers the dialects that TableGen defines, and exports the few hooks that MLIR's C API lacks.

#include "Hooks.h"
#include "mlir-c/Rewrite.h"
#include "mlir/CAPI/IR.h"
#include "mlir/CAPI/Support.h"
#include "mlir/IR/BuiltinOps.h"
#include "mlir/IR/PatternMatch.h"
#include "mlir/Parser/Parser.h"

// Written by build.rs: each dialect's generated classes, its `initialize`, and DSMOOTH_DIALECTS.
#include "Dialects.inc"

extern "C" {
void dsmoothRegisterDialects(MlirDialectRegistry registry) { unwrap(registry)->insert<DSMOOTH_DIALECTS>(); }

// By default each of an op's diagnostics has a note that prints the whole op.
void dsmoothKeepDiagnosticsShort(MlirContext context) { unwrap(context)->printOpOnDiagnostic(false); }

MlirType dsmoothArrayType(MlirType element) { return wrap(dsmooth::arrayOf(unwrap(element), 1)); }

// Whether its own dialect says that it has no effect, and is defined on all operands.
bool dsmoothIsDeclaredPure(MlirOperation op) { return mlir::isPure(unwrap(op)); }

// Null unless the type is an array.
MlirType dsmoothArrayElement(MlirType type) {
  auto array = llvm::dyn_cast<dsmooth::fsmooth::ArrayType>(unwrap(type));
  return wrap(array ? array.getElement() : mlir::Type());
}

// Null on failure. The C API cannot both name the file and wrap its ops in a module.
MlirOperation dsmoothParseModule(MlirContext context, MlirStringRef source, MlirStringRef file) {
  auto module = mlir::parseSourceString<mlir::ModuleOp>(unwrap(source), unwrap(context), unwrap(file));
  return wrap(module.release().getOperation());
}

void dsmoothAddUpstreamCanonicalizations(MlirContext context, MlirRewritePatternSet set) {
  auto &patterns = *static_cast<mlir::RewritePatternSet *>(set.ptr);
  for (mlir::Dialect *dialect : unwrap(context)->getLoadedDialects())
    dialect->getCanonicalizationPatterns(patterns);
  for (mlir::RegisteredOperationName op : unwrap(context)->getRegisteredOperations())
    op.getCanonicalizationPatterns(patterns, unwrap(context));
}
}
