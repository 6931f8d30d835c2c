#pragma once

#include <lazywarp/facility.hpp>
#include <string>
#include <vector>

namespace lazywarp::detail {

/// Resumes and suspends processes, on behalf of the macros and of `ProcessType`. A process that is not
/// running is the payload of an event, or lies in a queue of an object, so the engines save, roll back and
/// cancel it without knowing of it.
///
/// One event of a process has three steps:
///  1. `arrive` reads its frame, and makes the request that it has migrated for, if there is one.
///  2. Its body runs. Each LW_WAIT calls `suspends`, and the body returns at the first request that cannot be
///     granted here and now.
///  3. It departs: it becomes an event again, or is parked in the object's queue.
///
/// The class also lends the rest of the library its access to the private parts of contexts and resources.
class ProcessRunner {
public:
    /// Loads the members of a routine, and runs it to its next wait.
    using Routine = void (*)(ProcessContext& context, ByteReader& members);
    /// Applies a stored filter to an item, or a stored condition to the object.
    using Test = bool (*)(ProcessContext& context, ByteView test, ByteView item);

    // These register a type of routine or of test before `main` starts, and return `kind`.
    static Kind enrol(Kind kind, Handler resume, Routine run);
    static Kind enrol(Kind kind, Test test);

    // Step 1, the arrival.

    /// Takes up the process in an event, and leaves `in` at its members. Returns false if its pending request
    /// must wait, in which case it has departed again and its body must not run.
    static bool arrive(ProcessContext& context, ByteReader& in, Kind kind) {
        Image& process = context.process_;
        in.read(&process.frame, sizeof(Frame));
        process.kind = kind;
        process.item.clear();
        context.random_ = &process.frame.random;
        context.suspended_by_.operation = Operation::none;
        context.open_requests_ = 0;
        context.requests_tried_ = 0;
        if (process.frame.pending == Operation::none &&
            !process.frame.is(Frame::has_item | Frame::has_extra)) {
            return true;
        }
        return finish_arrival(context, in);
    }

    // Step 2, the body.

    static ResumePoint resume_point(const ProcessContext& context) {
        return ResumePoint{context.process_.frame.resume_point};
    }
    [[noreturn]] static void reject_resume_point();

    /// Carries out the request and returns false, if that can be done here and now. Else the body must
    /// return.
    [[gnu::always_inline]] static bool suspends(ProcessContext& context, int resume_point,
                                                const Request& request) {
        Image& process = context.process_;
        process.frame.resume_point = static_cast<std::uint16_t>(resume_point);
        process.frame.set_outcome(Frame::normal_outcome);
        process.item.clear();
        --context.open_requests_;
        // This copies member by member, for the reason given at `Frame::copy_to`.
        Request& kept = context.suspended_by_;
        kept.operation = request.operation;
        kept.is_deferred = false;
        kept.argument = request.argument;
        kept.at = request.at;
        kept.terms.time = request.terms.time;
        kept.terms.priority = request.terms.priority;

        const Operation operation = request.operation;
        if (operation == Operation::hold || operation == Operation::hold_then) return true;
        const bool must_migrate = request.at != context.self() && !begins_in_place(operation);
        if (must_migrate) return true;
        return !try_here(context);
    }

    /// After the body has returned, this tells whether it did so at an LW_WAIT, and not at its end.
    static bool is_suspended(const ProcessContext& context) {
        if (context.open_requests_ != 0) [[unlikely]] {
            reject_open_request();
        }
        return context.suspended_by_.operation != Operation::none;
    }
    /// For a routine that has reached its end. Its caller goes on, or those who join the process are told.
    static void end(ProcessContext& context) {
        if (context.process_.has_extra()) end_with_extra(context);
    }

    // Step 3, the departure.

    /// Sends a process that needs nothing but its frame and `size` bytes of members, and returns where in the
    /// event the caller is to write those. Returns null, and does nothing, if it parks or needs more.
    static std::byte* depart_directly(ProcessContext& context, std::size_t size);
    /// Returns the bytes to which the caller is to append the members, before it calls `depart`.
    static Bytes& begin_departure(ProcessContext& context);
    static void depart(ProcessContext& context);

    // New processes.

    /// Returns the bytes to which the caller is to append the members, before it calls one of the next two.
    static Bytes& begin_spawn(Context& context);
    static void finish_spawn(Context& context, ObjectId at, Time delay, Kind kind);
    static ProcessHandle finish_fork(Context& context, ObjectId at, Time delay, Kind kind);

    // For the rest of the library.

    /// Null unless the run has --check.
    static Originals* originals(Context& context) { return context.originals_; }
    /// Names the process of the running event for a message. "Customer 3.17" is the 18th thing that object 3
    /// sent.
    static std::string name(const ProcessContext& context, const Event& event);
    static ProcessId id_in(ByteView payload) { return ByteReader(payload).get<Frame>().id(); }

    static QueueSet& queues_of(Resource& resource) { return resource.queues_; }
    /// Brings a facility's bookings up to `now`. This must come before anything looks at it.
    static void settle(Facility& facility, Time now) { facility.settle(now); }
    /// The same for an object that may be a facility.
    static void settle(const ObjectType& type, void* object, Time now) {
        if (type.resource_kind == ResourceKind::facility) {
            static_cast<Facility&>(type.as_resource(object)).settle(now);
        }
    }
    /// The processes that have reserved its servers.
    static std::vector<ProcessId> holders_of(const Facility& facility);

    /// Throws if the captures of a lambda hold an address on the stack.
    static void refuse_references(ByteView captures);

private:
    /// The rest of `arrive`, for a process that has more than a frame and members, or a pending request.
    static bool finish_arrival(ProcessContext& context, ByteReader& in);
    /// Tries the context's request at this object. If it is granted, this clears it and returns true.
    static bool try_here(ProcessContext& context);
    /// The same, without the short cut for a plain `reserve` or `release`.
    static bool try_in_general(ProcessContext& context);
    /// The rest of `depart`, for a process that does not travel light.
    static void depart_in_general(ProcessContext& context);
    static void depart_for_hold(ProcessContext& context, const Request& request);

    static void call_routine(ProcessContext& context);
    static void end_with_extra(ProcessContext& context);
    static void set_next_routine(ProcessContext& context, ByteView routine, std::uint16_t resume_point);
    static void run_routines(ProcessContext& context);

    static void warn_of_endless_loop(ProcessContext& context);
    [[noreturn]] static void reject_open_request();
};

}  // namespace lazywarp::detail
