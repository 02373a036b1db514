// What the TableGen definitions call: type predicates and some pieces of syntax.
#pragma once

#include "mlir/Bytecode/BytecodeOpInterface.h"
#include "mlir/IR/Builders.h"
#include "mlir/IR/BuiltinTypes.h"
#include "mlir/IR/DialectImplementation.h"
#include "mlir/IR/OpImplementation.h"
#include "mlir/Interfaces/SideEffectInterfaces.h"
#include "llvm/ADT/TypeSwitch.h"

#define GET_TYPEDEF_CLASSES
#include "FsmoothTypes.h.inc"

namespace dsmooth {
using mlir::Region, mlir::Type, mlir::TypeRange;
using Types = llvm::SmallVector<Type>;

inline bool isData(Type type) {
  if (auto tuple = llvm::dyn_cast<mlir::TupleType>(type))
    return llvm::all_of(tuple.getTypes(), isData);
  return type.isF64() || type.isSignlessInteger(64) || type.isSignlessInteger(1) ||
         llvm::isa<fsmooth::ArrayType>(type);
}

inline bool isTerm(Type type) {
  auto function = llvm::dyn_cast<mlir::FunctionType>(type);
  return function ? llvm::all_of(function.getInputs(), isTerm) && llvm::all_of(function.getResults(), isTerm)
                  : isData(type);
}

inline bool isBuffer(Type type) {
  auto buffer = llvm::dyn_cast<mlir::MemRefType>(type);
  return buffer && isData(buffer.getElementType()) &&
         buffer == mlir::MemRefType::get({mlir::ShapedType::kDynamic}, buffer.getElementType());
}

// The type after `depth` indexings, or `none` if there is no such type.
inline Type elementOf(Type type, uint64_t depth) {
  auto array = llvm::dyn_cast<fsmooth::ArrayType>(type);
  return depth == 0 ? type : array ? elementOf(array.getElement(), depth - 1) : mlir::NoneType::get(type.getContext());
}

inline Type partOf(Type type, uint64_t position) {
  auto tuple = llvm::dyn_cast<mlir::TupleType>(type);
  return tuple && position < tuple.size() ? tuple.getType(position) : Type();
}

inline uint64_t rankOf(Type type) {
  auto array = llvm::dyn_cast<fsmooth::ArrayType>(type);
  return array ? 1 + rankOf(array.getElement()) : 0;
}

inline bool isDoubles(Type type, uint64_t rank) { return elementOf(type, rank).isF64(); }

inline Type arrayOf(Type type, uint64_t rank) {
  return rank == 0 || !isData(type) ? type : arrayOf(fsmooth::ArrayType::get(type.getContext(), type), rank - 1);
}

inline Types arraysOf(TypeRange types, uint64_t rank) {
  return llvm::map_to_vector(types, [&](Type type) { return arrayOf(type, rank); });
}

inline Types elementsOf(TypeRange types) {
  return llvm::map_to_vector(types, [](Type type) { return elementOf(type, 1); });
}

inline Types joined(TypeRange first, TypeRange second) {
  Types types(first);
  llvm::append_range(types, second);
  return types;
}

template <class Op> Types indexAfter(Op op, TypeRange states) {
  return joined(states, Type(mlir::IntegerType::get(op.getContext(), 64)));
}

inline bool same(TypeRange first, TypeRange second) { return llvm::equal(first, second); }

inline bool yields(Region &region) {
  return region.hasOneBlock() && !region.front().empty() &&
         region.front().back().getName().getStringRef() == "fsmooth.yield";
}

inline TypeRange yielded(Region &region) {
  return yields(region) ? TypeRange(region.front().back().getOperands()) : TypeRange();
}

inline bool maps(Region &region, TypeRange from, TypeRange to) {
  return yields(region) && same(region.getArgumentTypes(), from) && same(yielded(region), to);
}

// Refuses a region that defines a value which was used before it. The verifier would too, but if the rest of the op
// does not parse, a generated parser frees the region while that use still points into it.
inline mlir::ParseResult parseBranch(mlir::OpAsmParser &parser, Region &region,
                                     llvm::ArrayRef<mlir::OpAsmParser::Argument> arguments = {}) {
  if (parser.parseRegion(region, arguments))
    return mlir::failure();
  llvm::DenseSet<mlir::Operation *> inside;
  llvm::SmallVector<mlir::Operation *> users;
  region.walk([&](mlir::Block *block) {
    for (mlir::Value argument : block->getArguments())
      llvm::append_range(users, argument.getUsers());
    for (mlir::Operation &op : *block) {
      inside.insert(&op);
      llvm::append_range(users, op.getUsers());
    }
  });
  auto stray = llvm::find_if(users, [&](mlir::Operation *user) { return !inside.contains(user); });
  if (stray == users.end())
    return mlir::success();
  for (mlir::Block &block : region)
    block.dropAllDefinedValueUses();
  return mlir::emitError((*stray)->getLoc(), "this uses a value that is defined later, inside a region");
}

inline void printBranch(mlir::OpAsmPrinter &printer, mlir::Operation *, Region &region) { printer.printRegion(region); }

// `(%x: f64, %i: i64) { ... }`
inline mlir::ParseResult parseBody(mlir::OpAsmParser &parser, Region &body) {
  llvm::SmallVector<mlir::OpAsmParser::Argument> arguments;
  return mlir::failure(parser.parseArgumentList(arguments, mlir::AsmParser::Delimiter::Paren, /*allowType=*/true) ||
                       parseBranch(parser, body, arguments));
}

inline void printBody(mlir::OpAsmPrinter &printer, mlir::Operation *, Region &body) {
  printer << '(';
  llvm::interleaveComma(body.getArguments(), printer, [&](auto argument) { printer.printRegionArgument(argument); });
  printer << ") ";
  printer.printRegion(body, /*printEntryBlockArgs=*/false);
}

// `: f64, i64`, for the initial states and the results alike.
inline mlir::ParseResult parseStates(mlir::OpAsmParser &parser, llvm::SmallVectorImpl<Type> &initial,
                                     llvm::SmallVectorImpl<Type> &results) {
  auto parsed = parser.parseOptionalColonTypeList(initial);
  results.assign(initial);
  return parsed;
}

inline void printStates(mlir::OpAsmPrinter &printer, mlir::Operation *, TypeRange initial, TypeRange) {
  if (!initial.empty())
    printer << ": " << initial;
}
} // namespace dsmooth
