// The helpers that lowered code calls. Those that a module uses are copied into it.

// Workspace, capacity, top, peak, position, message, numbers.
!context = !llvm.struct<(ptr, i64, i64, i64, ptr, ptr, array<4 x i64>)>
!extended = !llvm.struct<(!context, ptr, ptr, ptr, ptr, ptr)>
#pure = #llvm.memory_effects<other = none, argMem = none, inaccessibleMem = none, errnoMem = none,
                             targetMem0 = none, targetMem1 = none>

llvm.func @lgamma_r(f64, !llvm.ptr) -> f64

// C's `lgamma` writes a global.
llvm.func internal @dsmooth.lgamma(%x: f64) -> f64 attributes {memory_effects = #pure, no_inline, no_unwind, will_return} {
  %one = llvm.mlir.constant(1 : i64) : i64
  %sign = llvm.alloca %one x i32 : (i64) -> !llvm.ptr
  %y = llvm.call @lgamma_r(%x, %sign) : (f64, !llvm.ptr) -> f64
  llvm.return %y : f64
}

llvm.func internal @dsmooth.fail(%context: !llvm.ptr, %position: !llvm.ptr, %message: !llvm.ptr,
    %a: i64, %b: i64, %c: i64, %d: i64) attributes {no_inline, passthrough = ["cold"]} {
  %at_position = llvm.getelementptr inbounds %context[0, 4] : (!llvm.ptr) -> !llvm.ptr, !context
  %at_message = llvm.getelementptr inbounds %context[0, 5] : (!llvm.ptr) -> !llvm.ptr, !context
  %at_a = llvm.getelementptr inbounds %context[0, 6, 0] : (!llvm.ptr) -> !llvm.ptr, !context
  %at_b = llvm.getelementptr inbounds %context[0, 6, 1] : (!llvm.ptr) -> !llvm.ptr, !context
  %at_c = llvm.getelementptr inbounds %context[0, 6, 2] : (!llvm.ptr) -> !llvm.ptr, !context
  %at_d = llvm.getelementptr inbounds %context[0, 6, 3] : (!llvm.ptr) -> !llvm.ptr, !context
  llvm.store %position, %at_position : !llvm.ptr, !llvm.ptr
  llvm.store %message, %at_message : !llvm.ptr, !llvm.ptr
  llvm.store %a, %at_a : i64, !llvm.ptr
  llvm.store %b, %at_b : i64, !llvm.ptr
  llvm.store %c, %at_c : i64, !llvm.ptr
  llvm.store %d, %at_d : i64, !llvm.ptr
  llvm.return
}

// A size in bytes times a length, or 2^60 if either is too large for any memory. No length is above 2^44.
llvm.func internal @dsmooth.times(%bytes: i64, %length: i64) -> i64 {
  %zero = llvm.mlir.constant(0 : i64) : i64
  %longest = llvm.mlir.constant(0x100000000000 : i64) : i64
  %huge = llvm.mlir.constant(0x1000000000000000 : i64) : i64
  %natural = llvm.intr.smax(%length, %zero) : (i64, i64) -> i64
  %too_long = llvm.icmp "sgt" %length, %longest : i64
  %factor = llvm.select %too_long, %huge, %natural : i1, i64
  %both = "llvm.intr.umul.with.overflow"(%bytes, %factor) : (i64, i64) -> !llvm.struct<(i64, i1)>
  %product = llvm.extractvalue %both[0] : !llvm.struct<(i64, i1)>
  %overflows = llvm.extractvalue %both[1] : !llvm.struct<(i64, i1)>
  %capped = llvm.intr.umin(%product, %huge) : (i64, i64) -> i64
  %size = llvm.select %overflows, %huge, %capped : i1, i64
  llvm.return %size : i64
}

// Moves the top up by a whole number of 32-byte vectors, and says whether it is still below 2^60.
llvm.func internal @dsmooth.reserve(%context: !llvm.ptr, %bytes: i64) -> i1 {
  %odd = llvm.mlir.constant(31 : i64) : i64
  %whole = llvm.mlir.constant(-32 : i64) : i64
  %huge = llvm.mlir.constant(0x1000000000000000 : i64) : i64
  %at_top = llvm.getelementptr inbounds %context[0, 2] : (!llvm.ptr) -> !llvm.ptr, !context
  %at_peak = llvm.getelementptr inbounds %context[0, 3] : (!llvm.ptr) -> !llvm.ptr, !context
  %top = llvm.load %at_top : !llvm.ptr -> i64
  %peak = llvm.load %at_peak : !llvm.ptr -> i64
  %padded = llvm.add %bytes, %odd : i64
  %rounded = llvm.and %padded, %whole : i64
  %end = llvm.add %top, %rounded : i64
  %highest = llvm.intr.umax(%peak, %end) : (i64, i64) -> i64
  llvm.store %end, %at_top : i64, !llvm.ptr
  llvm.store %highest, %at_peak : i64, !llvm.ptr
  %fits = llvm.icmp "ult" %end, %huge : i64
  llvm.return %fits : i1
}

// Null if the workspace is too small. Like `malloc`, it tells LLVM that the memory is no other buffer's,
// which would be lost if it were inlined.
llvm.func internal @dsmooth.allocate(%context: !llvm.ptr, %bytes: i64) -> (!llvm.ptr {llvm.noalias})
    attributes {no_inline} {
  %zero = llvm.mlir.constant(0 : i64) : i64
  %aligned = llvm.mlir.constant(32 : i64) : i64
  %null = llvm.mlir.zero : !llvm.ptr
  %at_capacity = llvm.getelementptr inbounds %context[0, 1] : (!llvm.ptr) -> !llvm.ptr, !context
  %at_top = llvm.getelementptr inbounds %context[0, 2] : (!llvm.ptr) -> !llvm.ptr, !context
  %workspace = llvm.load %context : !llvm.ptr -> !llvm.ptr
  %capacity = llvm.load %at_capacity : !llvm.ptr -> i64
  %start = llvm.load %at_top : !llvm.ptr -> i64
  %is_possible = llvm.call @dsmooth.reserve(%context, %bytes) : (!llvm.ptr, i64) -> i1
  %end = llvm.load %at_top : !llvm.ptr -> i64
  %is_within = llvm.icmp "ule" %end, %capacity : i64
  %fits = llvm.and %is_possible, %is_within : i1
  %address = llvm.getelementptr %workspace[%start] : (!llvm.ptr, i64) -> !llvm.ptr, i8
  %granted = llvm.select %fits, %address, %null : i1, !llvm.ptr
  // An empty buffer is never touched, and needs no workspace, which may be null.
  %is_empty = llvm.icmp "eq" %bytes, %zero : i64
  %nowhere = llvm.inttoptr %aligned : i64 to !llvm.ptr
  %buffer = llvm.select %is_empty, %nowhere, %granted : i1, !llvm.ptr
  llvm.return %buffer : !llvm.ptr
}

// Released memory is used again, though LLVM takes the two buffers for strangers. This emits no code. It
// keeps the accesses to all earlier buffers before it, and those to the new one after it.
llvm.func internal @dsmooth.fence(%buffer: !llvm.ptr) attributes {always_inline} {
  llvm.inline_asm has_side_effects "", "r,~{memory}" %buffer : (!llvm.ptr) -> ()
  llvm.return
}

llvm.func internal @dsmooth.copy(%to: !llvm.ptr, %from: !llvm.ptr, %bytes: i64) attributes {always_inline} {
  %is_in_place = llvm.icmp "eq" %to, %from : !llvm.ptr
  llvm.cond_br %is_in_place, ^done, ^move
^move:
  %is_long = llvm.call @dsmooth.outgrows_cache(%bytes) : (i64) -> i1
  llvm.cond_br %is_long, ^long, ^short
^long:
  %to_bits = llvm.ptrtoint %to : !llvm.ptr to i64
  %from_bits = llvm.ptrtoint %from : !llvm.ptr to i64
  %ahead = llvm.sub %to_bits, %from_bits : i64
  %distance = "llvm.intr.abs"(%ahead) <{is_int_min_poison = false}> : (i64) -> i64
  %is_apart = llvm.icmp "uge" %distance, %bytes : i64
  llvm.cond_br %is_apart, ^stream, ^short
^stream:
  %all = llvm.mlir.constant(-1 : i64) : i64
  llvm.call @dsmooth.stream(%to, %from, %all, %bytes) : (!llvm.ptr, !llvm.ptr, i64, i64) -> ()
  llvm.br ^done
^short:
  "llvm.intr.memmove"(%to, %from, %bytes) <{isVolatile = false}> : (!llvm.ptr, !llvm.ptr, i64) -> ()
  llvm.br ^done
^done:
  llvm.return
}

llvm.mlir.global private constant @dsmooth.zeros(dense<0> : vector<4xi64>) : vector<4xi64>

llvm.func internal @dsmooth.clear(%to: !llvm.ptr, %bytes: i64) attributes {always_inline} {
  %is_long = llvm.call @dsmooth.outgrows_cache(%bytes) : (i64) -> i1
  llvm.cond_br %is_long, ^stream, ^short
^stream:
  %zeros = llvm.mlir.addressof @dsmooth.zeros : !llvm.ptr
  %none = llvm.mlir.constant(0 : i64) : i64
  llvm.call @dsmooth.stream(%to, %zeros, %none, %bytes) : (!llvm.ptr, !llvm.ptr, i64, i64) -> ()
  llvm.return
^short:
  %zero = llvm.mlir.constant(0 : i8) : i8
  "llvm.intr.memset"(%to, %zero, %bytes) <{isVolatile = false}> : (!llvm.ptr, i8, i64) -> ()
  llvm.return
}

// The constant is filled in by support.rs.
llvm.func internal @dsmooth.outgrows_cache(%bytes: i64) -> i1 attributes {always_inline} {
  %cached = llvm.mlir.constant(STREAMED : i64) : i64
  %is_long = llvm.icmp "sge" %bytes, %cached : i64
  llvm.return %is_long : i1
}

// Writes a long run past the cache, which then need not fetch the lines that it replaces. The bytes at each offset
// come from `from + (offset & mask)`. Such stores must be aligned, so ordinary ones cover the two ends.
llvm.func internal @dsmooth.stream(%to: !llvm.ptr, %from: !llvm.ptr, %mask: i64, %bytes: i64) attributes {no_inline} {
  %width = llvm.mlir.constant(32 : i64) : i64
  %odd = llvm.mlir.constant(31 : i64) : i64
  %head = llvm.load %from {alignment = 1} : !llvm.ptr -> vector<4xi64>
  llvm.store %head, %to {alignment = 1} : vector<4xi64>, !llvm.ptr
  %bits = llvm.ptrtoint %to : !llvm.ptr to i64
  %past = llvm.and %bits, %odd : i64
  %first = llvm.sub %width, %past : i64
  %last = llvm.sub %bytes, %width : i64
  llvm.br ^next(%first : i64)
^next(%aligned: i64):
  %offset = llvm.intr.smin(%aligned, %last) : (i64, i64) -> i64
  %masked = llvm.and %offset, %mask : i64
  %source = llvm.getelementptr %from[%masked] : (!llvm.ptr, i64) -> !llvm.ptr, i8
  %target = llvm.getelementptr %to[%offset] : (!llvm.ptr, i64) -> !llvm.ptr, i8
  %vector = llvm.load %source {alignment = 1} : !llvm.ptr -> vector<4xi64>
  %is_inside = llvm.icmp "slt" %aligned, %last : i64
  llvm.cond_br %is_inside, ^inside, ^tail
^inside:
  llvm.store %vector, %target {alignment = 32, nontemporal} : vector<4xi64>, !llvm.ptr
  %following = llvm.add %aligned, %width : i64
  llvm.br ^next(%following : i64)
^tail:
  llvm.store %vector, %target {alignment = 1} : vector<4xi64>, !llvm.ptr
  // Streamed stores are not ordered with later ones, on which other threads rely.
  llvm.fence seq_cst
  llvm.return
}

llvm.func internal @dsmooth.spread(%runtime: !llvm.ptr, %context: !llvm.ptr, %task: !llvm.ptr, %words: !llvm.ptr,
    %parts: i64) -> i32 attributes {always_inline} {
  %status = llvm.call %runtime(%context, %task, %words, %parts) : !llvm.ptr, (!llvm.ptr, !llvm.ptr, !llvm.ptr, i64) -> i32
  llvm.return %status : i32
}

// The runtime's own context goes on after the ABI's: spread, team, the address of a flag, and what to call if it is set.
llvm.func internal @dsmooth.poll(%context: !llvm.ptr) -> i32 attributes {always_inline} {
  %at_flag = llvm.getelementptr inbounds %context[0, 3] : (!llvm.ptr) -> !llvm.ptr, !extended
  %flag = llvm.load %at_flag invariant : !llvm.ptr -> !llvm.ptr
  %due = llvm.load volatile %flag : !llvm.ptr -> i8
  %clear = llvm.mlir.constant(0 : i8) : i8
  %is_due = llvm.icmp "ne" %due, %clear : i8
  llvm.cond_br %is_due weights([1, 1000000]), ^ask, ^go_on
^ask:
  %at_poll = llvm.getelementptr inbounds %context[0, 4] : (!llvm.ptr) -> !llvm.ptr, !extended
  %poll = llvm.load %at_poll : !llvm.ptr -> !llvm.ptr
  %status = llvm.call %poll(%context) : !llvm.ptr, (!llvm.ptr) -> i32
  llvm.return %status : i32
^go_on:
  %ok = llvm.mlir.constant(0 : i32) : i32
  llvm.return %ok : i32
}

// After those comes the function that runs a kernel.
llvm.func internal @dsmooth.kernel(%context: !llvm.ptr, %number: i64, %words: !llvm.ptr, %may_share: i1) -> i32
    attributes {always_inline} {
  %at_run = llvm.getelementptr inbounds %context[0, 5] : (!llvm.ptr) -> !llvm.ptr, !extended
  %run = llvm.load %at_run : !llvm.ptr -> !llvm.ptr
  %flag = llvm.zext %may_share : i1 to i32
  %status = llvm.call %run(%context, %number, %words, %flag) : !llvm.ptr, (!llvm.ptr, i64, !llvm.ptr, i32) -> i32
  llvm.return %status : i32
}
