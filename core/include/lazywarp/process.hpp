#pragma once

#include <concepts>
#include <lazywarp/context.hpp>
#include <lazywarp/detail/image.hpp>
#include <lazywarp/detail/process_macros.hpp>
#include <vector>

namespace lazywarp {

namespace detail {

struct Layout;

// Defined in routines.hpp.
template <class Test>
struct Filter;
template <class Test>
struct Condition;
template <class Handle>
struct JoinAll;

}  // namespace detail

/// The options of a request that may have to wait in a queue.
struct ReserveOptions {
    /// Higher priorities are served first, and equal ones in order of arrival.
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
        return request(Operation::reserve, facility.id, terms_of(options));
    }
    Request release(detail::Target facility) { return request(Operation::release, facility.id); }
    /// Reserves, holds for `duration` and releases. After a preemption it waits in the queue again, and then
    /// goes on.
    Request use(detail::Target facility, Time duration, const ReserveOptions& options = {}) {
        return request_with(duration, Operation::use, facility.id, terms_of(options));
    }
    /// Books a service at the `Facility` where the process is, first come first served, and returns the time
    /// until it ends. With `hold_then`, one event does the work of reserve, hold and release.
    Time service_for(Time duration);
    /// These two change a facility's number of servers, as `Facility::set_servers` does.
    Request set_servers(detail::Target facility, std::int64_t servers) {
        return request(Operation::set_servers, facility.id, {forever, servers});
    }
    Request add_servers(detail::Target facility, std::int64_t change) {
        return request(Operation::add_servers, facility.id, {forever, change});
    }

    /// Waits for room in a `Store`, or until the timeout. The priority is also the item's.
    template <class T>
    Request put(detail::Target store, const T& item, const ReserveOptions& options) {
        return request_with(item, Operation::put, store.id, terms_of(options));
    }
    template <class T>
    Request put(detail::Target store, const T& item, Time timeout = forever) {
        return put(store, item, {.timeout = timeout});
    }
    /// Waits for the first item in a `Store`, or until the timeout.
    Request get(detail::Target store, const ReserveOptions& options) {
        return request(Operation::get, store.id, terms_of(options));
    }
    Request get(detail::Target store, Time timeout = forever) { return get(store, {.timeout = timeout}); }
    /// The same, for the first item that passes `test`: a lambda that names the item's type, and captures by
    /// value.
    template <class Test>
    Request get_if(detail::Target store, Test test, const ReserveOptions& options = {}) {
        return request_with(detail::Filter<Test>(test), Operation::get, store.id, terms_of(options));
    }

    /// Waits until a `Container` has this amount, or room for it.
    Request take(detail::Target container, double amount, const ReserveOptions& options = {}) {
        return request_with(amount, Operation::take, container.id, terms_of(options));
    }
    Request fill(detail::Target container, double amount, const ReserveOptions& options = {}) {
        return request_with(amount, Operation::fill, container.id, terms_of(options));
    }

    /// Waits for a `Signal`, or until the timeout.
    Request wait(detail::Target signal, Time timeout = forever) {
        return request(Operation::wait, signal.id, {timeout});
    }
    /// Wakes all processes that wait for a `Signal`.
    Request notify(detail::Target signal) { return request(Operation::notify, signal.id); }
    /// Waits until any object passes `test`: a lambda that names the object's type, and captures by value.
    template <class Test>
    Request until(detail::Target object, Test test, Time timeout = forever) {
        return request_with(detail::Condition<Test>(test), Operation::until, object.id, {timeout});
    }

    /// Waits until a process has ended. The first join takes what that has given, as its `result`.
    Request join(ProcessHandle process, Time timeout = forever);
    /// Waits until all have ended, and leaves their results for `join`.
    template <class Handle = ProcessHandle>
    Request join_all(std::vector<Handle> processes, Time timeout = forever) {
        return call(detail::JoinAll<Handle>{std::move(processes), now(), timeout});
    }
    /// Waits until the first has ended, and takes its result.
    Request join_first(const std::vector<ProcessHandle>& processes, Time timeout = forever);

    /// Waits for the first of several requests, which is the only one that takes effect. Of those that can be
    /// granted at once, that is the first in the list. A `hold` among them is a timeout.
    template <std::same_as<Request>... Requests>
    Request first_of(const Requests&... requests) {
        return first_of(std::vector<Request>{requests...});
    }
    Request first_of(const std::vector<Request>& requests);

    /// Runs a sub-routine, which is written like a process, as a part of this one.
    template <class Routine>
    Request call(const Routine& routine) {
        static_cast<void>(detail::ProcessType<Routine>::kind);
        return request_with(routine, Operation::call, self(), {});
    }
    /// Gives a result, as in `return ctx.give(value);`, from a sub-routine or a process that has a handle.
    template <class T>
    void give(const T& result) {
        prepare_to_give();
        detail::pack_item(process_.item, result, originals_);
    }

    // These tell how the last wait has ended. After a `call`, that is the sub-routine's last wait.

    bool timed_out() const { return process_.frame.is(Frame::timed_out); }
    /// Whether a facility was full.
    bool refused() const { return process_.frame.is(Frame::refused); }
    /// Whether the process was interrupted or preempted.
    bool interrupted() const { return process_.frame.is(Frame::interrupted); }
    /// Whether the process has lost a server that it had reserved, and so must not release it.
    bool preempted() const { return process_.frame.is(Frame::preempted); }
    /// What an interrupt has left of a `hold` or of the service of a `use`, and else 0.
    Time time_left() const { return interrupted() ? process_.extra.head.time_left : 0; }
    /// Which request of `first_of` or process of `join_first` has ended it, from 0; -1 after an interrupt.
    int winner() const { return process_.has_extra() ? process_.extra.head.winner : -1; }

    /// What a `get` has taken, what a sub-routine or a joined process has given, or what has interrupted the
    /// process.
    template <class T>
    T item() const {
        return detail::unpack_item<T>(process_.item, originals_);
    }
    template <class T>
    T result() const {
        return item<T>();
    }
    template <class T>
    T cause() const {
        return item<T>();
    }
    /// Whether there is such an item, result or cause, and it is a `T`.
    template <class T>
    bool has() const {
        return has_item(detail::kind_of<T>);
    }

    /// A handle to this process, which from now on can be found as a forked one can.
    ProcessHandle me();

    /// The object where the process is, which must have been added as a `T`. It may be changed.
    template <class T>
    T& here() {
        return *static_cast<T*>(checked_object(detail::kind_of<T>));
    }

private:
    friend class detail::Executor;
    friend class detail::ProcessRunner;
    friend class detail::RunningEvent;
    using Frame = detail::Frame;
    using Operation = detail::Operation;

    ProcessContext() = default;

    static detail::Terms terms_of(const ReserveOptions& options) {
        return {options.timeout, options.priority};
    }
    /// Every request is open from here until LW_WAIT or `first_of` takes it.
    Request request(Operation operation, ObjectId at, detail::Terms terms = {},
                    std::uint16_t argument = Request::no_argument) {
        ++open_requests_;
        return {.operation = operation, .is_deferred = false, .argument = argument, .at = at, .terms = terms};
    }
    template <class T>
    Request request_with(const T& argument, Operation operation, ObjectId at, detail::Terms terms) {
        detail::pack_item(next_argument(), argument, originals_);
        return request_with_next_argument(operation, at, terms);
    }
    /// Where the argument of the next request is to be packed.
    detail::Bytes& next_argument();
    Request request_with_next_argument(Operation operation, ObjectId at, detail::Terms terms) {
        return request(operation, at, terms, static_cast<std::uint16_t>(open_requests_));
    }
    void* checked_object(detail::Kind kind) const;
    bool has_item(detail::Kind kind) const;
    void prepare_to_give();

    // The object of the running event.
    detail::Layout* layout_ = nullptr;
    void* object_ = nullptr;

    /// The request of the last LW_WAIT. Its operation is `none` once it has been granted.
    Request suspended_by_{};
    int open_requests_ = 0;
    /// How many requests this event has tried without leaving, by which an endless loop is noticed.
    std::uint64_t requests_tried_ = 0;
    bool has_warned_of_loop_ = false;
    /// Whether `ProcessRunner::run_routines` is on the stack, and whether it has another routine to run.
    bool is_running_routines_ = false;
    bool has_next_routine_ = false;
    /// The running process.
    detail::Image process_;

    // The rest is kept from event to event only to save allocations and look-ups; see `RunningEvent`.
    detail::Image other_process_;
    detail::Bytes spare_;
    /// The arguments of the open requests, by `Request::argument`. There is always room for one.
    std::vector<detail::Bytes> arguments_{1};
};

}  // namespace lazywarp
