// The types and constraints that the dialects share. The C++ that they name is in glue/Hooks.h.

#ifndef DSMOOTH_BASE
#define DSMOOTH_BASE

include "mlir/IR/OpBase.td"
include "mlir/IR/AttrTypeBase.td"
include "mlir/Interfaces/SideEffectInterfaces.td"

def Data : Type<CPred<"::dsmooth::isData($_self)">, "data: f64, i64, i1, or arrays and tuples of data">;
def Term : Type<CPred<"::dsmooth::isTerm($_self)">, "data or a function">;
def AnyArray : Type<CPred<"::dsmooth::rankOf($_self) > 0">, "array">;

class Doubles<int rank, string summary>
    : Type<CPred<"::dsmooth::isDoubles($_self, " # rank # ")">, summary>,
      BuildableType<"::dsmooth::arrayOf($_builder.getF64Type(), " # rank # ")">;
def Vector : Doubles<1, "vector">;
def Matrix : Doubles<2, "matrix">;

// A condition on the op, which the expression calls `op`.
class Requires<string message, string expression> : PredOpTrait<message, CPred<
    "[](auto op) -> bool { using namespace ::dsmooth; return " # expression # "; }(*this)">>;

// The region is one block with these argument types, and ends by yielding values of those.
class Maps<string region, string from, string to, string message>
    : Requires<message, "maps(op.get" # region # "(), " # from # ", " # to # ")">;

#endif
