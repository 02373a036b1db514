include "Base.td"

def FsmoothDialect : Dialect {
  let name = "fsmooth";
  let cppNamespace = "::dsmooth::fsmooth";
  let summary = "The core of F-smooth: arrays, loops, tuples and functions";
  let description = [{
    Scalars are upstream `arith` and `math` on `f64`, `i64` and `i1`. Named functions are `func.func`.

    `get`, `build`, `update`, `accumulate`, `arith.divsi` and `arith.remsi` check their operands, and may be
    removed with that check when nothing uses them. With the unit attribute `fsmooth.unchecked` they rely on
    the `fsmooth.check` ops before them, and so may not move above those. On a `func.call` the attribute says
    that the call cannot fail.
  }];
  let useDefaultTypePrinterParser = 1;
}

def ArrayType : TypeDef<FsmoothDialect, "Array"> {
  let mnemonic = "array";
  let summary = "A rectangular array";
  let parameters = (ins Data:$element);
  let assemblyFormat = "`<` $element `>`";
}

class FsmoothOp<string mnemonic, list<Trait> traits> : Op<FsmoothDialect, mnemonic, traits>;

// A loop whose iterations are independent, and whose body takes the index.
class IndexedOp<string mnemonic, string yielded, string message> : FsmoothOp<mnemonic, [
    RecursiveMemoryEffects, Maps<"Body", "indexAfter(op, {})", yielded, message>]> {
  let arguments = (ins I64:$count);
  let regions = (region SizedRegion<1>:$body);
  let assemblyFormat = "$count custom<Body>($body) attr-dict (`:` type($values)^)?";
}

def BuildOp : IndexedOp<"build", "elementsOf(op.getResultTypes())",
    "the body takes an index and yields one element of each result"> {
  let summary = "Arrays given by a function of the index";
  let description = [{ Fails if the count is negative, or if the rows of a result differ in shape. }];
  let results = (outs Variadic<AnyArray>:$values);
}

def SumOp : IndexedOp<"sum", "op.getResultTypes()", "the body takes an index and yields one term of each result"> {
  let summary = "Sums of a function of the index";
  let description = [{ The terms may be added in any order. A count of zero or less gives zero. }];
  let results = (outs Variadic<AnyTypeOf<[F64, I64]>>:$values);
}

def ArgmaxOp : FsmoothOp<"argmax", [RecursiveMemoryEffects, Requires<"the body takes an index and yields a number",
    "maps(op.getBody(), op.getType(), op.getType()) || "
    "maps(op.getBody(), op.getType(), ::mlir::Type(::mlir::Float64Type::get(op.getContext())))">]> {
  let summary = "The first index at which a function is greatest";
  let description = [{ A NaN is greater than every number. A count of zero or less gives zero. }];
  let arguments = (ins I64:$count);
  let regions = (region SizedRegion<1>:$body);
  let results = (outs I64:$index);
  let assemblyFormat = "$count custom<Body>($body) attr-dict";
}

def KeepsStates : Requires<"the results have the types of the states",
    "same(op.getInitial().getTypes(), op.getResultTypes())">;

def IfoldOp : FsmoothOp<"ifold", [RecursiveMemoryEffects, KeepsStates,
    Maps<"Body", "indexAfter(op, op.getResultTypes())", "op.getResultTypes()",
         "the body takes the states and an index, and yields the next states">]> {
  let summary = "A counted loop with states";
  let description = [{ A count of zero or less gives the initial states. An array state may change its shape. }];
  let arguments = (ins I64:$count, Variadic<Data>:$initial);
  let regions = (region SizedRegion<1>:$body);
  let results = (outs Variadic<Data>:$values);
  let assemblyFormat = [{
    $count (`from` `[` $initial^ `]`)? custom<Body>($body) attr-dict custom<States>(type($initial), type($values))
  }];
}

def WhileOp : FsmoothOp<"while", [RecursiveMemoryEffects, KeepsStates,
    Maps<"Test", "op.getResultTypes()", "::mlir::Type(::mlir::IntegerType::get(op.getContext(), 1))",
         "the test takes the states and yields an i1">,
    Maps<"Body", "op.getResultTypes()", "op.getResultTypes()", "the body takes and yields the states">]> {
  let summary = "A loop that steps its states for as long as a test holds";
  let arguments = (ins Variadic<Data>:$initial);
  let regions = (region SizedRegion<1>:$test, SizedRegion<1>:$body);
  let results = (outs Variadic<Data>:$values);
  let assemblyFormat = [{
    `from` `[` $initial `]` custom<Body>($test) `do` custom<Body>($body) attr-dict
    custom<States>(type($initial), type($values))
  }];
}

def IfOp : FsmoothOp<"if", [RecursiveMemoryEffects,
    Maps<"Then", "{}", "op.getResultTypes()", "the first branch yields the results">,
    Maps<"Otherwise", "{}", "op.getResultTypes()", "the second branch yields the results">]> {
  let summary = "A conditional that runs only the branch taken";
  let arguments = (ins I1:$condition);
  let regions = (region SizedRegion<1>:$then, SizedRegion<1>:$otherwise);
  let results = (outs Variadic<Data>:$values);
  let assemblyFormat = [{
    $condition custom<Branch>($then) `else` custom<Branch>($otherwise) attr-dict (`:` type($values)^)?
  }];
}

def YieldOp : FsmoothOp<"yield", [Pure, Terminator]> {
  let summary = "Ends a region with its values";
  let arguments = (ins Variadic<Term>:$values);
  let assemblyFormat = "attr-dict ($values^ `:` type($values))?";
}

def GetOp : FsmoothOp<"get", [NoMemoryEffect,
    TypesMatchWith<"the result is an element of the array", "array", "element", "::dsmooth::elementOf($_self, 1)">]> {
  let summary = "One element, or row, of an array";
  let arguments = (ins AnyArray:$array, I64:$index);
  let results = (outs Data:$element);
  let assemblyFormat = "$array `[` $index `]` attr-dict `:` type($array)";
}

def LengthOp : FsmoothOp<"length", [Pure, Requires<"the array has that axis",
    "op.getAxis() < rankOf(op.getArray().getType())">]> {
  let summary = "The length of an array along an axis";
  let description = [{ Axis 0 is the outermost. Every axis inside an empty one has length 0. }];
  let arguments = (ins AnyArray:$array, I64Attr:$axis);
  let results = (outs I64:$length);
  let assemblyFormat = "$array `,` $axis attr-dict `:` type($array)";
}

def ArrayOp : FsmoothOp<"array", [NoMemoryEffect, Requires<"the operands are elements of the result",
    "::llvm::all_of(op.getOperandTypes(), [&](::mlir::Type t) { return t == elementOf(op.getType(), 1); })">]> {
  let summary = "An array of the listed elements";
  let description = [{ Fails if they differ in shape. }];
  let arguments = (ins Variadic<Data>:$elements);
  let results = (outs AnyArray:$array);
  let assemblyFormat = "`[` $elements `]` attr-dict `:` functional-type($elements, $array)";
}

class WriteOp<string mnemonic, list<Trait> traits = []> : FsmoothOp<mnemonic, traits # [
    NoMemoryEffect, AllTypesMatch<["array", "written"]>, Requires<"the indices select a part of the value's type",
    "!op.getIndices().empty() && elementOf(op.getArray().getType(), op.getIndices().size()) == op.getValue().getType()">]> {
  let description = [{
    The operand is unchanged; its storage is reused when nothing reads it afterwards. Fails if the value is an
    array whose shape is not that of the part selected.
  }];
  let arguments = (ins AnyArray:$array, Data:$value, Variadic<I64>:$indices);
  let results = (outs AnyArray:$written);
  let assemblyFormat = "$array `[` $indices `]` `,` $value attr-dict `:` type($array) `,` type($value)";
}

def UpdateOp : WriteOp<"update"> {
  let summary = "An array with one element, or row, replaced";
}

def AccumulateOp : WriteOp<"accumulate", [Requires<"the array holds f64",
    "isDoubles(op.getType(), rankOf(op.getType()))">]> {
  let summary = "An array with a value added to one element, or row";
}

def TupleOp : FsmoothOp<"tuple", [Pure, Requires<"the operands are the parts of the result",
    "same(op.getOperandTypes(), ::llvm::cast<::mlir::TupleType>(op.getType()).getTypes())">]> {
  let summary = "A tuple of values";
  let arguments = (ins Variadic<Data>:$parts);
  let results = (outs AnyTuple:$tuple);
  let assemblyFormat = "$parts attr-dict `:` functional-type($parts, $tuple)";
}

def ProjectOp : FsmoothOp<"project", [Pure, Requires<"the result is that part of the tuple",
    "partOf(op.getTuple().getType(), op.getPosition()) == op.getType()">]> {
  let summary = "One part of a tuple";
  let arguments = (ins AnyTuple:$tuple, I64Attr:$position);
  let results = (outs Data:$part);
  let assemblyFormat = "$tuple `,` $position attr-dict `:` type($tuple) `->` type($part)";
}

def LambdaOp : FsmoothOp<"lambda", [Pure, Maps<"Body", "op.getType().getInputs()", "op.getType().getResults()",
    "the body has the function's type">]> {
  let summary = "A function, which may capture values";
  let regions = (region SizedRegion<1>:$body);
  let results = (outs FunctionType:$function);
  let assemblyFormat = "custom<Body>($body) attr-dict `:` type($function)";
}

// No effects are declared: the function may hold checks.
def ApplyOp : FsmoothOp<"apply", [
    TypesMatchWith<"the arguments are what the function takes", "function", "inputs",
        "::llvm::cast<::mlir::FunctionType>($_self).getInputs()", "::dsmooth::same">,
    TypesMatchWith<"the results are what the function gives", "function", "values",
        "::llvm::cast<::mlir::FunctionType>($_self).getResults()", "::dsmooth::same">]> {
  let summary = "Calls a function value";
  let arguments = (ins FunctionType:$function, Variadic<Term>:$inputs);
  let results = (outs Variadic<Term>:$values);
  let assemblyFormat = "$function `(` $inputs `)` attr-dict `:` type($function)";
}

def CheckOp : FsmoothOp<"check", [MemoryEffects<[MemWrite]>]> {
  let summary = "Stops the program unless a condition holds";
  let description = [{ Each `{}` in the message stands for the next number. This is the dialect's only effect. }];
  let arguments = (ins I1:$condition, Variadic<I64>:$numbers, StrAttr:$message);
  let assemblyFormat = "$condition `,` $message (`(` $numbers^ `)`)? attr-dict";
}

def GuardAttr : StringBasedAttr<CPred<[{ ::llvm::isa<::mlir::StringAttr>($_self) &&
    ::llvm::is_contained({"none", "left", "both"}, ::llvm::cast<::mlir::StringAttr>($_self).getValue()) }]>,
    "\"none\", \"left\" or \"both\"">;

def ScaleOp : FsmoothOp<"scale", [Pure]> {
  let summary = "A tangent times a partial derivative";
  let description = [{
    A product that obeys the ring laws. With the guard `left` it is zero when the left operand is, even if the
    right one is infinite or NaN; with `both`, when either is. With `none` the operands are finite wherever
    the program's values are.
  }];
  let arguments = (ins F64:$left, F64:$right, GuardAttr:$guard);
  let results = (outs F64:$product);
  let assemblyFormat = "$left `,` $right `guard` $guard attr-dict";
}

def LgammaOp : FsmoothOp<"lgamma", [Pure]> {
  let summary = "The logarithm of the gamma function's magnitude, which `math` lacks";
  let arguments = (ins F64:$operand);
  let results = (outs F64:$value);
  let assemblyFormat = "$operand attr-dict";
}
