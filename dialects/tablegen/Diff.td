include "Base.td"

def DiffDialect : Dialect {
  let name = "diff";
  let cppNamespace = "::dsmooth::diff";
  let summary = "Requests for derivatives";
  let description = [{
    The region of each op is the function to differentiate. Its arguments vary; the values that it captures
    are constants. Tangents and cotangents have the types of their values; where those hold integers or truth
    values, they are ignored on the way in and zero on the way out.
  }];
}

class DiffOp<string mnemonic, list<Trait> traits> : Op<DiffDialect, mnemonic, [RecursiveMemoryEffects] # traits> {
  let arguments = (ins Variadic<Data>:$inputs);
  let regions = (region SizedRegion<1>:$body);
  let results = (outs Variadic<Data>:$values);
  let assemblyFormat = "`[` $inputs `]` custom<Body>($body) attr-dict `:` functional-type($inputs, $values)";
}

// With xs the region's arguments and ys what it yields, the op takes `inputs` and gives `outputs`.
class Shaped<string inputs, string outputs, string message> : Requires<message,
    "yields(op.getBody()) && [&](::mlir::TypeRange xs, ::mlir::TypeRange ys) { return same(op.getOperandTypes(), "
    # inputs # ") && same(op.getResultTypes(), " # outputs # "); }(op.getBody().getArgumentTypes(), yielded(op.getBody()))">;

def JvpOp : DiffOp<"jvp", [Shaped<"joined(xs, xs)", "joined(ys, ys)",
    "it takes the inputs and their tangents, and gives the values and their tangents">]> {
  let summary = "`(xs, dxs) -> (ys, dys)`: the values, and their tangents along one direction";
}

def VjpOp : DiffOp<"vjp", [Shaped<"joined(xs, ys)", "joined(ys, xs)",
    "it takes the inputs and the values' cotangents, and gives the values and the inputs' cotangents">]> {
  let summary = "`(xs, dys) -> (ys, dxs)`: the values, and the cotangents of the inputs";
}

def GradientOp : DiffOp<"gradient", [Shaped<"xs", "xs", "the results have the types of the inputs">,
    Requires<"the body yields one f64", "yielded(op.getBody()).size() == 1 && yielded(op.getBody())[0].isF64()">]> {
  let summary = "`xs -> dxs`: the gradient of a function that yields one `f64`";
}

def JacobianOp : DiffOp<"jacobian", [Shaped<"xs", "arraysOf(ys, 1)", "the result has a row for each value">,
    Requires<"the body maps a vector to a vector", "op.getNumOperands() == 1 && "
        "isDoubles(op.getOperandTypes()[0], 1) && same(yielded(op.getBody()), op.getOperandTypes())">]> {
  let summary = "The Jacobian of a function from a vector to a vector, indexed [output][input]";
}

def DerivOp : DiffOp<"deriv", [
    Requires<"there is one input, an f64 or an array of them",
        "op.getNumOperands() == 1 && isDoubles(op.getOperandTypes()[0], rankOf(op.getOperandTypes()[0]))">,
    Shaped<"xs", "joined(ys, arraysOf(ys, rankOf(op.getOperandTypes()[0])))",
        "it gives the values, then their partials by each element of the input">]> {
  let summary = "`x -> (ys, partials)`: the values, and their tangents for each element of `x`";
  let description = [{ The partials of a value are indexed by the element of `x` first. }];
}

def StopGradientOp : Op<DiffDialect, "stop_gradient", [Pure, AllTypesMatch<["input", "value"]>]> {
  let summary = "Its operand, which every derivative takes for a constant";
  let arguments = (ins Data:$input);
  let results = (outs Data:$value);
  let assemblyFormat = "$input attr-dict `:` type($input)";
}

def CustomOp : Op<DiffDialect, "custom", [RecursiveMemoryEffects,
    Maps<"Body", "op.getOperandTypes()", "op.getResultTypes()", "the body takes the inputs and yields the results">,
    Maps<"Rule", "joined(joined(op.getOperandTypes(), op.getResultTypes()), op.getOperandTypes())",
         "op.getResultTypes()", "the rule takes the inputs, the results and the inputs' tangents, and yields the results'">]> {
  let summary = "`xs -> ys`, whose tangents are given by a rule `(xs, ys, dxs) -> dys`";
  let description = [{
    The rule must be linear in `dxs`; reverse mode transposes it. It runs only for a derivative. The values of the
    body may depend on what a derivative varies only through the inputs.
  }];
  let arguments = (ins Variadic<Data>:$inputs);
  let regions = (region SizedRegion<1>:$body, SizedRegion<1>:$rule);
  let results = (outs Variadic<Data>:$values);
  let assemblyFormat = [{
    `[` $inputs `]` custom<Body>($body) `rule` custom<Body>($rule) attr-dict `:` functional-type($inputs, $values)
  }];
}
