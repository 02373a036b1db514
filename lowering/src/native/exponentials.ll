; exp and tanh on vectors, with no branch and no call. LANES stands for the number of doubles in one.
;
; With x = n log 2 + r and |r| <= log 2 / 2,  exp x = 2^n (1 + q),  where q = r + r^2 P(r) and P interpolates
; (exp r - 1 - r) / r^2 at ten Chebyshev points.

%doubles = type <LANES x double>
%words = type <LANES x i64>

; Gives q, and a word whose low 12 bits are n + 2046.
define internal {%doubles, %words} @reduce(%doubles %x) alwaysinline {
  ; Adding 1.5 * 2^52 + 2046 rounds to a whole number, and leaves that in the low bits.
  %k = call %doubles @llvm.fmuladd(%doubles %x, %doubles splat (double 1.4426950408889634), %doubles splat (double 6755399441057790.0))
  %n = fsub %doubles %k, splat (double 6755399441057790.0)
  ; log 2 in two parts, of which the first has an exact product with n.
  %rough = call %doubles @llvm.fmuladd(%doubles %n, %doubles splat (double -6.93147180369123816490e-01), %doubles %x)
  %r = call %doubles @llvm.fmuladd(%doubles %n, %doubles splat (double -1.90821492927058770002e-10), %doubles %rough)
  %r2 = fmul %doubles %r, %r
  ; The even and the odd terms apart, for a shorter chain.
  %e6 = call %doubles @llvm.fmuladd(%doubles %r2, %doubles splat (double 2.76201217173819332e-07), %doubles splat (double 2.48015212259864324e-05))
  %o7 = call %doubles @llvm.fmuladd(%doubles %r2, %doubles splat (double 2.51004110820149032e-08), %doubles splat (double 2.75572684061907954e-06))
  %e4 = call %doubles @llvm.fmuladd(%doubles %r2, %doubles %e6, %doubles splat (double 1.38888889172587588e-03))
  %o5 = call %doubles @llvm.fmuladd(%doubles %r2, %doubles %o7, %doubles splat (double 1.98412698630882553e-04))
  %e2 = call %doubles @llvm.fmuladd(%doubles %r2, %doubles %e4, %doubles splat (double 4.16666666666240387e-02))
  %o3 = call %doubles @llvm.fmuladd(%doubles %r2, %doubles %o5, %doubles splat (double 8.33333333333005459e-03))
  %e0 = call %doubles @llvm.fmuladd(%doubles %r2, %doubles %e2, %doubles splat (double 5.00000000000000111e-01))
  %o1 = call %doubles @llvm.fmuladd(%doubles %r2, %doubles %o3, %doubles splat (double 1.66666666666666685e-01))
  %p = call %doubles @llvm.fmuladd(%doubles %r, %doubles %o1, %doubles %e0)
  %q = call %doubles @llvm.fmuladd(%doubles %r2, %doubles %p, %doubles %r)
  %bits = bitcast %doubles %k to %words
  %first = insertvalue {%doubles, %words} poison, %doubles %q, 0
  %both = insertvalue {%doubles, %words} %first, %words %bits, 1
  ret {%doubles, %words} %both
}

; 2^(e - 1023), for the e in the low bits of the word.
define internal %doubles @power_of_two(%words %word) alwaysinline {
  %bits = shl %words %word, splat (i64 52)
  %power = bitcast %words %bits to %doubles
  ret %doubles %power
}

; 2^n is applied in two halves, so that overflow and gradual underflow come out right. A NaN passes the clamps.
define %doubles @dsmooth.maths.exp.vLANES(%doubles %x) alwaysinline {
  %is_low = fcmp olt %doubles %x, splat (double -746.0)
  %raised = select <LANES x i1> %is_low, %doubles splat (double -746.0), %doubles %x
  %is_high = fcmp ogt %doubles %raised, splat (double 710.0)
  %clamped = select <LANES x i1> %is_high, %doubles splat (double 710.0), %doubles %raised
  %parts = call {%doubles, %words} @reduce(%doubles %clamped)
  %q = extractvalue {%doubles, %words} %parts, 0
  %word = extractvalue {%doubles, %words} %parts, 1
  %half = lshr %words %word, splat (i64 1)
  %rest = sub %words %word, %half
  %first = call %doubles @power_of_two(%words %half)
  %second = call %doubles @power_of_two(%words %rest)
  %scaled = call %doubles @llvm.fmuladd(%doubles %q, %doubles %first, %doubles %first)
  %y = fmul %doubles %scaled, %second
  ret %doubles %y
}

; tanh x = m / (m + 2), where m = exp 2x - 1 = 2^n q + (2^n - 1). From 20 on it rounds to 1.
define %doubles @dsmooth.maths.tanh.vLANES(%doubles %x) alwaysinline {
  %size = call %doubles @llvm.fabs(%doubles %x)
  %is_high = fcmp ogt %doubles %size, splat (double 20.0)
  %clamped = select <LANES x i1> %is_high, %doubles splat (double 20.0), %doubles %size
  %twice = fadd %doubles %clamped, %clamped
  %parts = call {%doubles, %words} @reduce(%doubles %twice)
  %q = extractvalue {%doubles, %words} %parts, 0
  %word = extractvalue {%doubles, %words} %parts, 1
  %exponent = sub %words %word, splat (i64 1023)
  %power = call %doubles @power_of_two(%words %exponent)
  %less_one = fsub %doubles %power, splat (double 1.0)
  %m = call %doubles @llvm.fmuladd(%doubles %power, %doubles %q, %doubles %less_one)
  %below = fadd %doubles %m, splat (double 2.0)
  %ratio = fdiv %doubles %m, %below
  %y = call %doubles @llvm.copysign(%doubles %ratio, %doubles %x)
  ret %doubles %y
}
