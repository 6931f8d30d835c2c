#pragma once

#include <cfloat>

#if defined(__FAST_MATH__) || __FINITE_MATH_ONLY__ || defined(__ASSOCIATIVE_MATH__) || \
    defined(__RECIPROCAL_MATH__)
#error "lazywarp: -ffast-math and its parts change the answer and hide NaN; build the model without them"
#endif
#if FLT_EVAL_METHOD == 2
#error "lazywarp: x87 arithmetic changes the answer; build the model with -mfpmath=sse"
#endif

namespace lazywarp::detail {

/// A product that no later sum can be fused with. A fused multiply-add rounds once where these round twice,
/// so the answer would depend on -march.
inline double product(double a, double b) {
    double result = a * b;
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
