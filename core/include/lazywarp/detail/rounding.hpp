#pragma once

// A model must give the same answer however it is compiled, and the library's inline functions are compiled
// with the model's flags. This header refuses the flags that would change their rounding.

#include <cfloat>

#if defined(__FAST_MATH__) || __FINITE_MATH_ONLY__ || defined(__ASSOCIATIVE_MATH__) || \
    defined(__RECIPROCAL_MATH__)
#error "lazywarp: -ffast-math and its parts change the answer and hide NaN; build the model without them"
#endif
#if FLT_EVAL_METHOD == 2
#error "lazywarp: x87 arithmetic changes the answer; build the model with -mfpmath=sse"
#endif

namespace lazywarp::detail {

/// Returns `a * b` in such a way that the compiler cannot fuse it with a later sum. A fused multiply-add
/// rounds once where the two operations round twice, so the answer would depend on -march.
inline double product(double a, double b) {
    double result = a * b;
    // The empty assembly claims to change the result, and so hides that it is a product.
#if defined(__x86_64__)
    __asm__("" : "+x"(result));
#elif defined(__aarch64__)
    __asm__("" : "+w"(result));
#else
    __asm__("" : "+m"(result));
#endif
    return result;
}

}  // namespace lazywarp::detail
