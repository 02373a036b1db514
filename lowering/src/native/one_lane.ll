; The function NAME of exponentials.ll, on a scalar.
define double @dsmooth.NAME(double %x) alwaysinline {
  %lane = bitcast double %x to <1 x double>
  %result = call <1 x double> @dsmooth.NAME.v1(<1 x double> %lane)
  %y = bitcast <1 x double> %result to double
  ret double %y
}
