#pragma once

#include <lazywarp/facility.hpp>

namespace lazywarp::detail {

/// Resumes and suspends processes. A process that is not running is the payload of an event, or lies in the
/// lines of an object, so the engines save, roll back and cancel it without knowing of it.
class ProcessRunner {
public:
    /// Loads the members of a routine, and runs it to its next wait.
    using Routine = void (*)(ProcessContext& context, ByteReader& members);
    /// Applies a stored filter to an item, or a stored condition to the object.
    using Test = bool (*)(ProcessContext& context, ByteView test, ByteView item);

    // Before `main` starts.
    static Kind enrol(Kind kind, Handler resume, Routine run);
    static Kind enrol(Kind kind, Test test);

    static ResumePoint resume_point(const ProcessContext& context) {
        return ResumePoint{context.process_.frame.resume_point};
    }
    [[noreturn]] static void reject_resume_point();

    /// Carries out the request if that can be done here and now. Else the process must return.
    [[gnu::always_inline]] static bool suspends(ProcessContext& context, int resume_point,
                                                const Request& request) {
        Image& process = context.process_;
        process.frame.resume_point = static_cast<std::uint16_t>(resume_point);
        process.frame.set_outcome(0);
        process.item.clear();
        --context.open_requests_;
        // Member by member, as a wide copy of what narrow stores have just built would wait for them.
        Request& kept = context.suspended_by_;
        kept.operation = request.operation;
        kept.is_deferred = false;
        kept.argument = request.argument;
        kept.at = request.at;
        kept.terms.time = request.terms.time;
        kept.terms.priority = request.terms.priority;
        const Operation operation = request.operation;
        if (operation == Operation::hold || operation == Operation::hold_then) return true;
        return (request.at != context.self() && operation < Operation::until) || !try_here(context);
    }

    /// Takes up the process in an event, and leaves `in` at its members. False if it must wait at once.
    static bool arrive(ProcessContext& context, ByteReader& in, Kind kind) {
        Image& process = context.process_;
        in.read(&process.frame, sizeof(Frame));
        process.kind = kind;
        process.item.clear();
        context.random_ = &process.frame.random;
        context.suspended_by_.operation = Operation::none;
        context.open_requests_ = 0;
        context.granted_at_once_ = 0;
        return (process.frame.pending == Operation::none &&
                !process.frame.is(Frame::has_item | Frame::has_extra)) ||
               unload(context, in);
    }

    /// After the body has returned: whether the routine lives on.
    static bool is_suspended(const ProcessContext& context) {
        if (context.open_requests_ != 0) [[unlikely]] {
            reject_open_request();
        }
        return context.suspended_by_.operation != Operation::none;
    }
    static void end(ProcessContext& context) {
        if (context.process_.frame.is(Frame::has_extra)) end_with_extra(context);
    }

    /// Sends a process that needs nothing but its frame and `size` bytes of members, and returns where in the
    /// event those go. Null if it parks, or needs more.
    static std::byte* depart_directly(ProcessContext& context, std::size_t size);
    /// Returns where the members go. `depart` follows.
    static Bytes& begin_departure(ProcessContext& context);
    static void depart(ProcessContext& context);

    /// Returns where the members of a new process go. One of the next two follows.
    static Bytes& begin_spawn(Context& context);
    static void finish_spawn(Context& context, ObjectId at, Time delay, Kind kind);
    static ProcessHandle finish_fork(Context& context, ObjectId at, Time delay, Kind kind);

    static Originals* originals(Context& context) { return context.originals_; }
    /// Of the process that has failed in this event. Such as "Customer 3.17": the 18th thing that object 3
    /// sent.
    static std::string name(const ProcessContext& context, const Event& event);
    static ProcessId id_in(ByteView payload) { return ByteReader(payload).get<Frame>().id(); }

    static QueueSet& queues_of(Resource& resource) { return resource.lines_; }
    /// Before anything looks at an object that may have bookings.
    static void settle(Facility& facility, Time now) { facility.settle(now); }
    static void settle(const ObjectType& type, void* object, Time now) {
        if (type.resource_kind == ResourceKind::facility)
            static_cast<Facility&>(type.as_resource(object)).settle(now);
    }
    /// The processes that have reserved its servers.
    static std::vector<ProcessId> holders_of(const Facility& facility);

    /// Throws if a lambda holds an address on the stack.
    static void refuse_references(ByteView captures);

private:
    /// Tries `suspended_by_`, and clears it if it is granted.
    static bool try_here(ProcessContext& context);
    static bool try_any(ProcessContext& context);
    static bool unload(ProcessContext& context, ByteReader& in);
    static void leave(ProcessContext& context);
    static void end_with_extra(ProcessContext& context);
    static void enter_routine(ProcessContext& context, ByteView routine, std::uint16_t resume_point);
    static void run_routines(ProcessContext& context);
    static void call(ProcessContext& context);
    static void tell_of_spin(ProcessContext& context);
    [[noreturn]] static void reject_open_request();
};

}  // namespace lazywarp::detail
