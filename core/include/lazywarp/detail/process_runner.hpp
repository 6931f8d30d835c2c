#pragma once

#include <lazywarp/facility.hpp>

namespace lazywarp::detail {

/// Resumes, moves, parks and wakes processes. A process that is not running is the payload of an event, or
/// lies in the wait list of an object, so the engines save, roll back and cancel it without knowing of it.
///
/// A payload is the `Frame`, then `Terms` and an item if the frame says so, then the members.
class ProcessRunner {
public:
    static ResumePoint resume_point(const ProcessContext& context) {
        return ResumePoint{context.frame_.resume_point};
    }
    [[noreturn]] static void reject_resume_point();

    /// Carries out the request if that can be done here and now. Else the process must return.
    static bool suspends(ProcessContext& context, int resume_point, const Request& request) {
        context.frame_.resume_point = static_cast<std::uint16_t>(resume_point);
        context.frame_.timed_out = false;
        context.item_.clear();
        --context.open_requests_;
        const bool takes_time =
            request.operation == Operation::hold || request.operation == Operation::hold_then;
        if (!takes_time && request.at == context.self() && try_here(context, request)) return false;
        context.suspended_by_ = request;
        return true;
    }

    /// Takes up the process in an event, and leaves `in` at its members. False if it must wait at once.
    static bool arrive(ProcessContext& context, ByteReader& in) {
        in.read(&context.frame_, sizeof(Frame));
        context.random_ = &context.frame_.random;
        context.suspended_by_.operation = Operation::none;
        context.open_requests_ = 0;
        context.granted_at_once_ = 0;
        context.item_.clear();
        return (context.frame_.pending == Operation::none && !context.frame_.has_item) || unload(context, in);
    }

    /// After the body has returned: whether the process lives on.
    static bool is_suspended(const ProcessContext& context) {
        if (context.open_requests_ != 0) [[unlikely]] {
            reject_open_request();
        }
        return context.suspended_by_.operation != Operation::none;
    }

    /// Returns where the members go. `depart` follows.
    static Bytes& begin_departure(ProcessContext& context);
    static void depart(ProcessContext& context);

    /// Returns where the members of a new process go. `finish_spawn` follows.
    static Bytes& begin_spawn(Context& context);
    static void finish_spawn(Context& context, ObjectId at, Time delay, Kind kind);

    /// Schedules a parked process for now, at this object.
    static void wake(Context& context, const Waiter& waiter, bool timed_out, ByteView item = {});

    /// Every context that an engine makes is a `ProcessContext`.
    static const ObjectType& object_type(Context& context) {
        return *static_cast<ProcessContext&>(context).object_type_;
    }
    static Originals* originals(Context& context) { return context.originals_; }
    /// Such as "Customer 3.17": the 18th thing that object 3 sent.
    static std::string name(const Event& event);
    static ProcessId id_in(ByteView payload) { return ByteReader(payload).get<Frame>().id(); }

    /// The handler, on every object, of the timeouts of the processes that wait there.
    static void on_timeout(void* object, Context& context, const Event& event);

    static Lines& lines_of(Resource& resource) { return resource.lines_; }
    /// Before anything looks at an object that may have bookings.
    static void settle(Facility& facility, Time now) { facility.settle(now); }
    static void settle(const ObjectType& type, void* object, Time now) {
        if (type.resource_kind == ResourceKind::facility)
            static_cast<Facility&>(type.as_resource(object)).settle(now);
    }
    /// The processes that have reserved its servers.
    static std::vector<ProcessId> holders_of(const Facility& facility);

    template <class Resource>
    static Resource& resource(const ProcessContext& context, const char* what);

private:
    static bool try_here(ProcessContext& context, const Request& request);
    static bool unload(ProcessContext& context, ByteReader& in);
    static void park(ProcessContext& context, const Request& request, ByteView process);
    static void tell_of_spin(ProcessContext& context);
    [[noreturn]] static void reject_open_request();
};

}  // namespace lazywarp::detail
