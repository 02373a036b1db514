// The helpers of --lower-to-std. ELEMENT stands for the type that a buffer holds.
!buffer = memref<?xELEMENT, strided<[1], offset: ?>>

// Saturates, and makes zero of a NaN, where `arith.fptosi` is undefined.
func.func private @dsmooth.truncate(%x: f64) -> i64 {
  %high = arith.constant 9223372036854775808.0 : f64
  %low = arith.constant -9223372036854775808.0 : f64
  %zero = arith.constant 0 : i64
  %greatest = arith.constant 9223372036854775807 : i64
  %raised = arith.maximumf %x, %low : f64
  %whole = arith.fptosi %raised : f64 to i64
  %fits = arith.cmpf olt, %x, %high : f64
  %is_high = arith.cmpf oge, %x, %high : f64
  %beyond = arith.select %is_high, %greatest, %zero : i64
  %result = arith.select %fits, %whole, %beyond : i64
  return %result : i64
}

// Unlike `memref.copy`, it lets the runs overlap: it goes backwards if the target starts later.
func.func private @dsmooth.copy.ELEMENT(%source: !buffer, %from: i64, %target: !buffer, %to: i64, %count: i64) {
  %zero = arith.constant 0 : index
  %one = arith.constant 1 : index
  %first_read = arith.index_cast %from : i64 to index
  %first_written = arith.index_cast %to : i64 to index
  %length = arith.index_cast %count : i64 to index
  %s:4 = memref.extract_strided_metadata %source : !buffer -> memref<ELEMENT>, index, index, index
  %t:4 = memref.extract_strided_metadata %target : !buffer -> memref<ELEMENT>, index, index, index
  %source_base = memref.extract_aligned_pointer_as_index %source : !buffer -> index
  %target_base = memref.extract_aligned_pointer_as_index %target : !buffer -> index
  %source_start = arith.addi %s#1, %first_read : index
  %target_start = arith.addi %t#1, %first_written : index
  %same_base = arith.cmpi eq, %source_base, %target_base : index
  %same_start = arith.cmpi eq, %source_start, %target_start : index
  %in_place = arith.andi %same_base, %same_start : i1
  %backwards = arith.cmpi sgt, %target_start, %source_start : index
  %iterations = arith.select %in_place, %zero, %length : index
  %last = arith.subi %length, %one : index
  scf.for %iteration = %zero to %iterations step %one {
    %mirrored = arith.subi %last, %iteration : index
    %i = arith.select %backwards, %mirrored, %iteration : index
    %read = arith.addi %first_read, %i : index
    %written = arith.addi %first_written, %i : index
    %element = memref.load %source[%read] : !buffer
    memref.store %element, %target[%written] : !buffer
  }
  return
}
