#pragma once

#include <lazywarp/context.hpp>
#include <limits>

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

namespace lazywarp {

inline constexpr Time forever = std::numeric_limits<Time>::infinity();

namespace detail {

class ProcessRunner;
struct ObjectType;

/// The compiler's message has this name.
enum class LW_WAIT_cannot_stand_inside_a_switch_so_use_if_and_else : int {};
using ResumePoint = LW_WAIT_cannot_stand_inside_a_switch_so_use_if_and_else;

/// The object that spawned a process, and that object's count of sends then.
struct ProcessId {
    std::uint64_t birth;
    ObjectId origin;

    friend bool operator==(const ProcessId&, const ProcessId&) = default;
    friend bool operator<(const ProcessId& a, const ProcessId& b) {
        return a.birth != b.birth ? a.birth < b.birth : a.origin < b.origin;
    }
    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
        // clang-format off
        archive & birth & origin;
        // clang-format on
    }
};

/// The values are stored in checkpoints, so they never change.
enum class Operation : std::uint8_t {
    none,
    hold,
    hold_then,
    visit,
    reserve,
    release,
    put,
    get,
    wait,
    notify
};

/// What travels with a process beside its members. It heads the payload of the process's events.
struct Frame {
    Random random;
    std::uint64_t birth;
    ObjectId origin;
    std::uint16_t resume_point;
    /// What the process has migrated for, and does on arrival.
    Operation pending;
    bool timed_out : 1;
    bool has_terms : 1;
    bool has_item : 1;
    std::uint8_t unused : 5;

    ProcessId id() const { return {birth, origin}; }
};

struct Terms {
    Time time = forever;  // a delay or a timeout
    std::int64_t priority = 0;
};

struct [[nodiscard("a request does nothing outside LW_WAIT")]] Request {
    Operation operation;
    ObjectId at;
    Terms terms;
};

}  // namespace detail

struct ReserveOptions {
    /// Higher priorities are served first, and equal ones in order of arrival. No holder is preempted.
    int priority = 0;
    Time timeout = forever;
};

/// A process's view of the simulation. A process is always at some object, which is `self()`, and `random()`
/// is its own stream. The functions that return a `Request` belong inside LW_WAIT. Those that name an object
/// first migrate there, which takes no virtual time.
class ProcessContext : public Context {
public:
    using Request = detail::Request;

    Request hold(Time delay) { return request(Operation::hold, self(), {delay}); }
    /// Aggressive migration: leaves at once, to be at `object` after `delay`.
    Request hold_then(Time delay, detail::Target object) {
        return request(Operation::hold_then, object.id, {delay});
    }
    Request visit(detail::Target object) { return request(Operation::visit, object.id); }

    /// Waits for a server of a `Facility`, or until the timeout.
    Request reserve(detail::Target facility, const ReserveOptions& options = {}) {
        return request(Operation::reserve, facility.id, {options.timeout, options.priority});
    }
    Request release(detail::Target facility) { return request(Operation::release, facility.id); }
    /// Books a service at the `Facility` where the process is, first come first served, and returns the time
    /// until it ends. With `hold_then`, one event does the work of reserve, hold and release.
    Time service_for(Time duration);

    /// Waits for room in a `Store`, or until the timeout.
    template <class T>
    Request put(detail::Target store, const T& item, Time timeout = forever) {
        detail::pack_item(outgoing_item_, item, originals_);
        return request(Operation::put, store.id, {timeout});
    }
    /// Waits for the oldest item in a `Store`, or until the timeout.
    Request get(detail::Target store, Time timeout = forever) {
        return request(Operation::get, store.id, {timeout});
    }
    /// What the last wait, a `get`, has taken.
    template <class T>
    T item() const {
        return detail::unpack_item<T>(item_, originals_);
    }

    /// Waits for a `Signal`, or until the timeout.
    Request wait(detail::Target signal, Time timeout = forever) {
        return request(Operation::wait, signal.id, {timeout});
    }
    /// Wakes all processes that wait for a `Signal`.
    Request notify(detail::Target signal) { return request(Operation::notify, signal.id); }

    /// Whether the last wait ended by its timeout.
    bool timed_out() const { return frame_.timed_out; }

    /// The object where the process is, which must have been added as a `T`. It may be changed.
    template <class T>
    T& here() {
        return *static_cast<T*>(checked_object(detail::kind_of<T>));
    }

private:
    friend class detail::Executor;
    friend class detail::ProcessRunner;
    using Operation = detail::Operation;

    ProcessContext() = default;

    Request request(Operation operation, ObjectId at, detail::Terms terms = {}) {
        ++open_requests_;
        return {operation, at, terms};
    }
    void* checked_object(detail::Kind kind) const;

    const detail::ObjectType* object_type_ = nullptr;
    void* object_ = nullptr;
    detail::Frame frame_{};
    Request suspended_by_{};
    int open_requests_ = 0;
    std::uint64_t granted_at_once_ = 0;  // in this event
    bool has_told_of_spin_ = false;
    detail::Bytes item_;
    detail::Bytes outgoing_item_;
};

}  // namespace lazywarp
