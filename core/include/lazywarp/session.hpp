#pragma once

#include <mpi.h>

#include <functional>
#include <lazywarp/detail/routines.hpp>
#include <lazywarp/model.hpp>
#include <lazywarp/session_options.hpp>
#include <lazywarp/summary.hpp>
#include <map>
#include <memory>
#include <string>
#include <vector>

namespace lazywarp {

namespace detail {
class SessionState;
}

/// A simulation that a program runs step by step. The steps change nothing of its answer.
///
/// All ranks of the communicator make the same calls in the same order, unless a function says otherwise.
/// They get the same values, or the same `Error`. After an error of the model, a session can only be
/// destroyed.
class Session {
public:
    /// Sets the model up, and starts its objects. MPI must be initialised until the session is destroyed.
    Session(MPI_Comm communicator, const SessionOptions& options, const Setup& setup);
    /// For the library's tests, which bring a transport of their own.
    explicit Session(std::unique_ptr<detail::SessionState> state);
    Session(Session&& other) noexcept;
    Session& operator=(Session&& other) noexcept;
    ~Session();

    /// Runs the events before this time, unless the run is over sooner.
    void run_until(Time time);
    /// Runs to the end, calls the objects' `finish`, and completes all files. No other call may follow.
    Summary finish();
    /// Ends the run early, as a stop signal ends a program's. `finish` then gives the results so far. One
    /// rank may call it alone, from any thread, also during a step.
    void cancel();

    /// All events before this time have run. Any rank may call it alone.
    Time now() const;
    /// Whether the run has reached its end, the model has stopped it, or it is cancelled. Any rank may call
    /// it alone.
    bool is_over() const;

    /// Has `target` handle a copy of `event` at a time from `now()` on.
    template <class E>
    void send_at(ObjectId target, Time time, const E& event) {
        detail::Bytes saved;
        detail::save(saved, event);
        send_bytes(target, time, detail::kind_of<E>, saved);
    }

    /// The values of this type that were given to `submit` since the last call, in the order of their events.
    template <class T>
    std::vector<T> take() {
        const detail::Bytes submitted = take_bytes(detail::kind_of<T>);
        std::vector<T> values;
        for (detail::ByteReader in(submitted); !in.empty();) values.push_back(in.get<T>());
        return values;
    }

    /// The results as if the run ended now. It calls each object's `finish`, and drops what that prints.
    std::map<std::string, double> results();

    /// Calls `visit(const T&)` with an object that was added as a `T`, if it is on this rank at present, and
    /// returns whether it is. Any rank may call it alone.
    template <class T, class Visitor>
    bool read_local(ObjectId id, Visitor visit) {
        return inspect(id, detail::kind_of<T>,
                       [&](const void* object) { visit(*static_cast<const T*>(object)); });
    }

    /// Returns `value_of(const T&)` on all ranks, wherever the object is. The value is plain or serialised.
    template <class T, class Function>
    auto read(ObjectId id, Function value_of) {
        using Value = std::decay_t<std::invoke_result_t<Function, const T&>>;
        const detail::Bytes saved = share([&](detail::Bytes& out) {
            read_local<T>(id,
                          [&](const T& object) { detail::save<Value>(out, std::invoke(value_of, object)); });
        });
        detail::ByteReader in(saved);
        return detail::load<Value>(in);
    }

private:
    void send_bytes(ObjectId target, Time time, detail::Kind kind, detail::ByteView payload);
    detail::Bytes take_bytes(detail::Kind kind);
    bool inspect(ObjectId id, detail::Kind kind, const std::function<void(const void*)>& visit);
    /// Calls `write` on each rank, and returns to all of them what all have written.
    detail::Bytes share(const std::function<void(detail::Bytes&)>& write);

    std::unique_ptr<detail::SessionState> state_;
};

}  // namespace lazywarp
