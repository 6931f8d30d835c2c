#pragma once

// A process is a struct whose variables are its members, and whose life stands between these two macros:
//
//     struct Customer {
//         int visits = 0;
//         LW_PROCESS(ctx)
//             for (; visits < 3; ++visits) LW_WAIT(ctx.hold(1.0));
//         LW_END
//     };
//
// It resumes by a jump into a `switch`, so a local that is in scope at a wait does not compile. That `switch`
// is on a type of its own, so a wait inside another one does not compile either.
//
// `__COUNTER__` numbers the waits from 1, and each number is a `case`. A local without an initialiser may be
// jumped over, and would lose its value, so the compiler's warning of that is made an error.

// clang-format off
#if defined(__clang__)
#define LW_DETAIL_UNINITIALISED _Pragma("clang diagnostic error \"-Wconditional-uninitialized\"")
#else
#define LW_DETAIL_UNINITIALISED _Pragma("GCC diagnostic error \"-Wmaybe-uninitialized\"")
#endif

// GCC follows the flow of values only where it optimises.
#if defined(__clang__) || defined(__OPTIMIZE__)
#define LW_DETAIL_ANALYSED
#else
#define LW_DETAIL_ANALYSED __attribute__((optimize("O1")))
#endif

// NOLINTBEGIN(bugprone-macro-parentheses)
#define LW_PROCESS(context)                                                                 \
    enum { lw_first_wait = __COUNTER__ };                                                   \
    _Pragma("GCC diagnostic push")                                                          \
    _Pragma("GCC diagnostic error \"-Wuninitialized\"")                                     \
    _Pragma("GCC diagnostic ignored \"-Wswitch\"")                                          \
    LW_DETAIL_UNINITIALISED                                                                 \
    LW_DETAIL_ANALYSED void lw_resume(::lazywarp::ProcessContext& context) {                \
        ::lazywarp::ProcessContext& lw_context = context;                                   \
        switch (::lazywarp::detail::ProcessRunner::resume_point(lw_context)) {              \
        default: ::lazywarp::detail::ProcessRunner::reject_resume_point();                  \
        case ::lazywarp::detail::ResumePoint{0}:;
// NOLINTEND(bugprone-macro-parentheses)

// The distance from `lw_first_wait` to `lw_last_wait` tells a checkpoint how many waits the process has.
#define LW_END }} _Pragma("GCC diagnostic pop") enum { lw_last_wait = __COUNTER__ };

/// Carries out one of `ProcessContext`'s requests, which may take virtual time and move the process.
#define LW_WAIT(...) LW_DETAIL_WAIT((__COUNTER__ - lw_first_wait), __VA_ARGS__)

#define LW_DETAIL_WAIT(point, ...)                                                          \
    do {                                                                                    \
        if (::lazywarp::detail::ProcessRunner::suspends(lw_context, point, __VA_ARGS__)) return; \
        [[fallthrough]];                                                                    \
    case ::lazywarp::detail::ResumePoint{point}:;                                           \
    } while (false)
// clang-format on

namespace lazywarp::detail {

/// The type of the `switch`. Its name is what the compiler prints if a wait stands inside another `switch`.
enum class LW_WAIT_cannot_stand_inside_a_switch_so_use_if_and_else : int {};
using ResumePoint = LW_WAIT_cannot_stand_inside_a_switch_so_use_if_and_else;

}  // namespace lazywarp::detail
