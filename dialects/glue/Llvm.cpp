// The attributes, properties and conversions on the way to LLVM that MLIR's C API lacks.

#include "mlir/CAPI/IR.h"
#include "mlir/Conversion/ArithCommon/AttrToLLVMConverter.h"
#include "mlir/Conversion/ArithToLLVM/ArithToLLVM.h"
#include "mlir/Conversion/LLVMCommon/TypeConverter.h"
#include "mlir/Conversion/MathToLLVM/MathToLLVM.h"
#include "mlir/Dialect/Arith/IR/Arith.h"
#include "mlir/Dialect/LLVMIR/LLVMDialect.h"

namespace arith = mlir::arith;
namespace LLVM = mlir::LLVM;

extern "C" {
// `flags` are the bits of `arith::FastMathFlags`, here and below.
MlirAttribute dsmoothArithFastMath(MlirContext context, uint32_t flags) {
  return wrap(arith::FastMathFlagsAttr::get(unwrap(context), arith::FastMathFlags(flags)));
}

MlirAttribute dsmoothLlvmFastMath(MlirContext context, uint32_t flags) {
  auto converted = arith::convertArithFastMathFlagsToLLVM(arith::FastMathFlags(flags));
  return wrap(LLVM::FastmathFlagsAttr::get(unwrap(context), converted));
}

MlirAttribute dsmoothNoSignedWrap(MlirContext context) {
  return wrap(arith::IntegerOverflowFlagsAttr::get(unwrap(context), arith::IntegerOverflowFlags::nsw));
}

MlirAttribute dsmoothNoMemoryEffects(MlirContext context) {
  auto none = LLVM::ModRefInfo::NoModRef;
  return wrap(LLVM::MemoryEffectsAttr::get(unwrap(context), none, none, none, none, none, none));
}

MlirAttribute dsmoothNewAccessGroup(MlirContext context) { return wrap(LLVM::AccessGroupAttr::get(unwrap(context))); }

// `independent` is an access group, or null.
MlirAttribute dsmoothLoopAnnotation(MlirContext raw, bool noVectors, bool noInterleaving, MlirAttribute independent) {
  mlir::MLIRContext *context = unwrap(raw);
  mlir::Builder b(context);
  LLVM::LoopVectorizeAttr vectorize;
  if (noVectors)
    vectorize = LLVM::LoopVectorizeAttr::get(context, b.getBoolAttr(true), {}, {}, {}, {}, {}, {});
  LLVM::LoopInterleaveAttr interleave;
  if (noInterleaving)
    interleave = LLVM::LoopInterleaveAttr::get(context, b.getI32IntegerAttr(1));
  llvm::SmallVector<LLVM::AccessGroupAttr, 1> groups;
  if (auto group = llvm::dyn_cast_if_present<LLVM::AccessGroupAttr>(unwrap(independent)))
    groups.push_back(group);
  return wrap(LLVM::LoopAnnotationAttr::get(context, {}, vectorize, interleave, {}, {}, {}, {}, {}, {}, {}, {}, {}, {},
                                            {}, groups));
}

// False unless the op is an `llvm.getelementptr`.
bool dsmoothMarkInBounds(MlirOperation op) {
  auto address = llvm::dyn_cast<LLVM::GEPOp>(unwrap(op));
  if (address)
    address.setNoWrapFlags(LLVM::GEPNoWrapFlags::inbounds);
  return static_cast<bool>(address);
}

// Replaces the ops of `arith` and `math` outside nested modules. `erased` gets the address of each, and of its results.
bool dsmoothConvertScalarsToLlvm(MlirOperation raw, void (*erased)(const void *)) {
  mlir::Operation *scope = unwrap(raw);
  mlir::MLIRContext *context = scope->getContext();
  mlir::ConversionTarget target(*context);
  target.addLegalDialect<LLVM::LLVMDialect>();
  target.addIllegalDialect("arith", "math");
  llvm::SmallVector<mlir::Operation *> scalars;
  scope->walk<mlir::WalkOrder::PreOrder>([&](mlir::Operation *op) {
    if (op != scope && llvm::isa<mlir::ModuleOp>(op))
      return mlir::WalkResult::skip();
    if (target.isIllegal(op)) {
      scalars.push_back(op);
      erased(op);
      for (mlir::Value result : op->getResults())
        erased(result.getImpl());
    }
    return mlir::WalkResult::advance();
  });

  mlir::LLVMTypeConverter types(context);
  mlir::RewritePatternSet patterns(context);
  arith::populateArithToLLVMConversionPatterns(types, patterns);
  mlir::populateMathToLLVMConversionPatterns(types, patterns);
  mlir::ConversionConfig config;
  config.allowPatternRollback = false;
  config.foldingMode = mlir::DialectConversionFoldingMode::Never;
  return mlir::succeeded(mlir::applyPartialConversion(scalars, target, std::move(patterns), config));
}
}
