include "Base.td"

def DpsDialect : Dialect {
  let name = "dps";
  let cppNamespace = "::dsmooth::dps";
  let summary = "Destination-passing style: flat buffers, and a workspace that is released by scope";
  let description = [{
    A buffer is the address of a run of scalars. Shapes and offsets are `i64` values beside it, and loops and
    branches are upstream `scf`. No access is checked: the `fsmooth.check` ops before it have done that.
  }];
}

def Buffer : Type<CPred<"::dsmooth::isBuffer($_self)">, "buffer: memref<?xf64>, memref<?xi64> or memref<?xi1>">;

class DpsOp<string mnemonic, list<Trait> traits = []> : Op<DpsDialect, mnemonic, traits>;

def HoldsValue : TypesMatchWith<"the buffer holds values of that type", "buffer", "value",
    "::llvm::cast<::mlir::MemRefType>($_self).getElementType()">;

def AllocOp : DpsOp<"alloc"> {
  let summary = "Uninitialised workspace for an array of these extents";
  let description = [{
    It lasts until the innermost running `dps.scope` ends, which may be a caller's. It is empty if any extent is
    zero or less. Fails if it is too large for memory.
  }];
  let arguments = (ins Variadic<I64>:$extents);
  let results = (outs Res<Buffer, "", [MemAlloc]>:$buffer);
  let assemblyFormat = "` ` `[` $extents `]` attr-dict `:` type($buffer)";
}

def ResultOp : DpsOp<"result", [MemoryEffects<[MemWrite]>, Requires<"it is directly in an entry",
    "op->getParentOp()->hasAttr(\"dps.entry\")">]> {
  let summary = "Reports the shape of one of an entry's results, and gives the caller's destination for it";
  let description = [{ The extents are read as those of `dps.alloc` are. Fails if the destination is too small. }];
  let arguments = (ins ConfinedAttr<I64Attr, [IntNonNegative]>:$leaf, Variadic<I64>:$extents);
  let results = (outs Buffer:$buffer);
  let assemblyFormat = "$leaf ` ` `[` $extents `]` attr-dict `:` type($buffer)";
}

def ScopeOp : DpsOp<"scope", [RecursiveMemoryEffects, Requires<"the body takes nothing and yields the results",
    "op.getBody().getNumArguments() == 0 && !op.getBody().front().empty() && "
    "op.getBody().front().back().getName().getStringRef() == \"dps.yield\" && "
    "same(op.getBody().front().back().getOperandTypes(), op.getResultTypes())">]> {
  let summary = "Runs its body, and then releases the workspace allocated in it";
  let regions = (region SizedRegion<1>:$body);
  let results = (outs Variadic<AnyTypeOf<[F64, I64, I1, Buffer]>>:$values);
  let assemblyFormat = "custom<Branch>($body) attr-dict (`:` type($values)^)?";
}

def RetainOp : DpsOp<"retain", [MemoryEffects<[MemWrite]>, HasParent<"ScopeOp">,
    Requires<"it comes last before the yield", "op->getNextNode() == &op->getBlock()->back()">]> {
  let summary = "If the condition holds, hands the scope's workspace to the enclosing scope instead of releasing it";
  let arguments = (ins I1:$condition);
  let assemblyFormat = "$condition attr-dict";
}

def YieldOp : DpsOp<"yield", [Pure, Terminator, HasParent<"ScopeOp">]> {
  let summary = "Ends a scope with its values";
  let arguments = (ins Variadic<AnyType>:$values);
  let assemblyFormat = "attr-dict ($values^ `:` type($values))?";
}

def ViewOp : DpsOp<"view", [Pure, AllTypesMatch<["buffer", "rest"]>]> {
  let summary = "The part of a buffer from an offset on";
  let arguments = (ins Buffer:$buffer, I64:$offset);
  let results = (outs Buffer:$rest);
  let assemblyFormat = "$buffer `[` $offset `]` attr-dict `:` type($buffer)";
}

def LoadOp : DpsOp<"load", [HoldsValue]> {
  let summary = "Reads one element";
  let arguments = (ins Arg<Buffer, "", [MemRead]>:$buffer, I64:$offset);
  let results = (outs AnyType:$value);
  let assemblyFormat = "$buffer `[` $offset `]` attr-dict `:` type($buffer)";
}

def StoreOp : DpsOp<"store", [HoldsValue]> {
  let summary = "Writes one element";
  let arguments = (ins AnyType:$value, Arg<Buffer, "", [MemWrite]>:$buffer, I64:$offset);
  let assemblyFormat = "$value `,` $buffer `[` $offset `]` attr-dict `:` type($buffer)";
}

def CopyOp : DpsOp<"copy", [AllTypesMatch<["source", "target"]>]> {
  let summary = "Copies a run of elements";
  let description = [{ The runs may overlap. Copying a run onto itself takes constant time. }];
  let arguments = (ins Arg<Buffer, "", [MemRead]>:$source, I64:$sourceOffset,
                       Arg<Buffer, "", [MemWrite]>:$target, I64:$targetOffset, I64:$count);
  let assemblyFormat = [{
    $source `[` $sourceOffset `]` `to` $target `[` $targetOffset `]` `,` $count attr-dict `:` type($source)
  }];
}
