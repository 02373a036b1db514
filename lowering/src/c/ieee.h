/* Checks and derivatives rely on NaN, on infinity and on the order of operations. */
#if defined(DSMOOTH_ALLOW_FAST_MATH)
#elif defined(__FAST_MATH__) || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__) || \
    defined(__ASSOCIATIVE_MATH__) || defined(__RECIPROCAL_MATH__) || defined(__NO_SIGNED_ZEROS__)
#warning "-ffast-math, -Ofast and their parts can make this code wrong: compile it with -fno-fast-math"
#elif defined(__clang__) && __clang_major__ >= 13
/* Clang has no macro for most of those parts. This line makes it warn of some, and the pragma undoes the rest. */
enum { dsmooth_needs_nan_and_infinity = sizeof(__builtin_isnan(0.0) + __builtin_isinf(0.0)) };
#if defined(__x86_64__)
#pragma float_control(precise, on)
#endif
#endif
