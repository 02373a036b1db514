// Tells the layer which ops, blocks and values are freed, so that it can refuse their handles.

#include "mlir-c/Rewrite.h"
#include "mlir/CAPI/IR.h"
#include "mlir/IR/Dominance.h"
#include "mlir/IR/Matchers.h"
#include "mlir/IR/PatternMatch.h"
#include "mlir/Transforms/CSE.h"
#include "mlir/Transforms/GreedyPatternRewriteDriver.h"
#include <cmath>

using mlir::Block, mlir::Operation, mlir::Region, mlir::Value;

namespace {
// Takes the address of an op, a block or a value.
using Notify = void (*)(const void *);

// Calls `visit` with each op, block and value in `op`, and with the op that it belongs to.
template <class Visit> void visitParts(Operation *op, Visit visit) {
  visit(op, op);
  for (Value result : op->getResults())
    visit(result.getImpl(), op);
  for (Region &region : op->getRegions())
    for (Block &block : region) {
      visit(&block, op);
      for (Value argument : block.getArguments())
        visit(argument.getImpl(), op);
      for (Operation &inner : block)
        visitParts(&inner, visit);
    }
}

// Upstream folds `atan2` of two zeros to NaN, where IEEE 754 has 0 or pi. The driver folds before it tries any rule,
// so the constant that it has just made for the result is corrected here.
void correctFold(Operation *op, mlir::ValueRange results) {
  if (op->getName().getStringRef() != "math.atan2")
    return;
  mlir::FloatAttr y, x, folded;
  bool isFolded = matchPattern(op->getOperand(0), m_Constant(&y)) && matchPattern(op->getOperand(1), m_Constant(&x)) &&
                  matchPattern(results[0], m_Constant(&folded));
  if (!isFolded || !y.getValue().isZero() || !x.getValue().isZero() || !results[0].use_empty())
    return;
  double angle = std::atan2(y.getValueAsDouble(), x.getValueAsDouble());
  results[0].getDefiningOp()->setAttr("value", mlir::FloatAttr::get(folded.getType(), angle));
}

// A rewriter announces each op and block that it erases, the innermost first.
struct Witness : mlir::RewriterBase::Listener {
  Notify erased;
  // The driver whose rule started this rewriter, which must take the op off its own list.
  mlir::RewriterBase::Listener *outer = nullptr;

  explicit Witness(Notify erased) : erased(erased) {}

  void notifyOperationReplaced(Operation *op, mlir::ValueRange results) override { correctFold(op, results); }

  void notifyOperationErased(Operation *op) override {
    if (outer)
      outer->notifyOperationErased(op);
    visitParts(op, [&](const void *part, Operation *) { erased(part); });
  }

  void notifyBlockErased(Block *block) override {
    erased(block);
    for (Value argument : block->getArguments())
      erased(argument.getImpl());
  }
};

// Upstream's patterns may also erase an argument, and say only that they changed its op.
struct ArgumentWitness : Witness {
  using Witness::Witness;
  llvm::DenseMap<Block *, llvm::SmallVector<Value>> arguments;

  void review(Block *block) {
    llvm::SmallVector<Value> now(block->getArguments());
    llvm::SmallVector<Value> &before = arguments[block];
    if (before == now)
      return;
    for (Value argument : before)
      if (!llvm::is_contained(now, argument))
        erased(argument.getImpl());
    before = now;
  }

  void notifyOperationModified(Operation *op) override {
    for (Region &region : op->getRegions())
      for (Block &block : region)
        review(&block);
  }

  void notifyOperationInserted(Operation *op, mlir::OpBuilder::InsertPoint) override { notifyOperationModified(op); }

  void notifyBlockInserted(Block *block, Region *, Region::iterator) override { review(block); }

  void notifyBlockErased(Block *block) override {
    review(block);
    arguments.erase(block);
    Witness::notifyBlockErased(block);
  }
};
} // namespace

extern "C" {
void dsmoothNotifyParts(MlirOperation op, Notify notify) {
  visitParts(unwrap(op), [&](const void *part, Operation *) { notify(part); });
}

// With the name and the location of its op, which tell a part from a later one at the same address.
struct DsmoothPart {
  const void *address, *name, *location;
  // 0 for an op, 1 for a block, 2 for a value.
  int sort;
};

void dsmoothListParts(MlirOperation op, void (*add)(DsmoothPart, void *), void *to) {
  visitParts(unwrap(op), [&](auto *part, Operation *owner) {
    int sort = std::is_same_v<decltype(part), Operation *> ? 0 : std::is_same_v<decltype(part), Block *> ? 1 : 2;
    add({part, owner->getName().getAsOpaquePointer(), owner->getLoc().getAsOpaquePointer(), sort}, to);
  });
}

// Whether an op outside this one uses a value that is defined in its regions, or jumps to one of their blocks.
bool dsmoothIsInsideUsedOutside(MlirOperation raw) {
  Operation *op = unwrap(raw);
  auto escapes = [&](auto &&used) {
    return llvm::any_of(used.getUsers(), [&](Operation *user) { return !op->isAncestor(user); });
  };
  auto search = [&](Block *block) {
    bool found = escapes(*block) || llvm::any_of(block->getArguments(), escapes) || llvm::any_of(*block, escapes);
    return found ? mlir::WalkResult::interrupt() : mlir::WalkResult::advance();
  };
  return op->getNumRegions() > 0 && op->walk(search).wasInterrupted();
}

bool dsmoothIsJumpedTo(MlirBlock block) { return !unwrap(block)->use_empty(); }

// `outer` is the rewriter of the rule that calls this, or null.
void dsmoothApplyPatterns(MlirOperation scope, MlirFrozenRewritePatternSet patterns, bool hasUpstream,
                          MlirRewriterBase outer, Notify erased) {
  Witness plain(erased);
  ArgumentWitness thorough(erased);
  Witness &witness = hasUpstream ? thorough : plain;
  if (hasUpstream)
    unwrap(scope)->walk([&](Block *block) { thorough.review(block); });
  if (outer.ptr)
    witness.outer = llvm::cast<mlir::RewriterBase::Listener>(static_cast<mlir::RewriterBase *>(outer.ptr)->getListener());
  mlir::GreedyRewriteConfig config;
  config.setUseTopDownTraversal(true);
  config.setRegionSimplificationLevel(mlir::GreedySimplifyRegionLevel::Disabled);
  config.setListener(&witness);
  // Not converging is not an error: each rewrite left the program correct.
  (void)mlir::applyPatternsGreedily(unwrap(scope), *static_cast<mlir::FrozenRewritePatternSet *>(patterns.ptr), config);
}

// Whether anything changed.
bool dsmoothShareCommonSubexpressions(MlirOperation op, Notify erased) {
  Witness witness(erased);
  mlir::IRRewriter rewriter(unwrap(op)->getContext(), &witness);
  mlir::DominanceInfo dominance;
  bool changed = false;
  mlir::eliminateCommonSubExpressions(rewriter, dominance, unwrap(op), &changed);
  return changed;
}
}
