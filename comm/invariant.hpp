#pragma once

#include <cstdio>
#include <cstdlib>

namespace lazywarp::comm {

#ifdef LAZYWARP_INVARIANTS
inline constexpr bool checks_invariants = true;
#else
inline constexpr bool checks_invariants = false;
#endif

/// This aborts, because an exception could be taken for a handler's and be rolled back.
[[noreturn, gnu::cold]] inline void report_broken_invariant(const char* claim, const char* file, int line) {
    std::fprintf(stderr, "%s:%d: broken invariant: %s\n", file, line, claim);
    std::abort();
}

}  // namespace lazywarp::comm

/// States what the library's own code must keep true, whatever the model does. Every build compiles the
/// condition, but only one with LAZYWARP_INVARIANTS evaluates it, so it must have no effects.
#define LW_INVARIANT(condition, claim)                                                              \
    do {                                                                                            \
        if constexpr (::lazywarp::comm::checks_invariants) {                                        \
            if (!(condition)) ::lazywarp::comm::report_broken_invariant(claim, __FILE__, __LINE__); \
        }                                                                                           \
    } while (false)
