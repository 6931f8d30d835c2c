// Sub-routines. A routine that calls another is suspended, and is saved among the process's callers. The
// sub-routine then takes its place as the process's members, so the process's events have its kind. When it
// ends, the last caller is loaded again.

#include <fmt/format.h>

#include <lazywarp/detail/process_runner.hpp>
#include <lazywarp/error.hpp>
#include <memory>
#include <optional>

#include "core/process/directory.hpp"
#include "core/process/function_table.hpp"
#include "core/process/library_events.hpp"

namespace lazywarp::detail {
namespace {

/// Every event of a process carries all of its callers, so an endless recursion must be stopped early.
constexpr int most_nested_routines = 1000;

/// One entry of `Extra::callers`.
struct Caller {
    std::uint16_t resume_point = 0;
    /// The routine, as an item.
    ByteView routine;

    std::size_t stored_bytes() const { return sizeof resume_point + sizeof(std::uint64_t) + routine.size(); }
};

int count_callers(ByteView callers) {
    int count = 0;
    for_each_caller(callers, [&](std::uint16_t /*resume_point*/, ByteView /*routine*/) { ++count; });
    return count;
}

Caller last_caller(ByteView callers) {
    Caller last;
    for_each_caller(callers, [&](std::uint16_t resume_point, ByteView routine) {
        last = {resume_point, routine};
    });
    return last;
}

/// Adds the process's innermost routine to its callers, and returns the item that it has become there.
ByteView push_caller(Image& process) {
    Bytes& callers = process.extra.callers;
    const std::size_t item_bytes = sizeof(std::uint64_t) + process.members.size();
    put(callers, process.frame.resume_point);
    put(callers, std::uint64_t{item_bytes});
    put(callers, kind_id(process.kind));
    callers.append(process.members);
    return callers.last(item_bytes);
}

/// Keeps a flag set for as long as it lives.
class RaisedFlag {
public:
    explicit RaisedFlag(bool& flag) : flag_(flag) { flag_ = true; }
    RaisedFlag(const RaisedFlag&) = delete;
    RaisedFlag& operator=(const RaisedFlag&) = delete;
    ~RaisedFlag() { flag_ = false; }

private:
    bool& flag_;
};

}  // namespace

Kind ProcessRunner::enrol(Kind kind, Handler resume, Routine run) {
    process_handlers().push_back({kind, resume});
    FunctionTable<Routine>::add(kind, run);
    return kind;
}

/// Makes a routine, which is given as an item, the innermost of the process. `run_routines` then runs it.
void ProcessRunner::set_next_routine(ProcessContext& context, ByteView routine, std::uint16_t resume_point) {
    Image& process = context.process_;
    ByteReader in(routine);
    process.kind = kind_with_id(in.get<std::uint64_t>());
    process.frame.resume_point = resume_point;
    process.members.clear();
    process.members.append(in.rest());
    if (Originals* originals = context.originals_) {
        // The table of items owns the original, so this pointer does not.
        const void* const original = originals->find_item(text_of(routine), process.kind);
        originals->incoming = std::shared_ptr<const void>(std::shared_ptr<void>(), original);
    }
    context.suspended_by_.operation = Operation::none;
    context.has_next_routine_ = true;
}

/// Runs routines until one waits or the process ends. If one of them calls or ends, the call that it makes to
/// this function returns at once, and the outermost goes on. So a long loop of calls does not fill the stack.
void ProcessRunner::run_routines(ProcessContext& context) {
    if (context.is_running_routines_) return;
    const RaisedFlag raised(context.is_running_routines_);
    while (context.has_next_routine_) {
        context.has_next_routine_ = false;
        const Routine run = FunctionTable<Routine>::at(context.process_.kind);
        ByteReader members(context.process_.members);
        run(context, members);
    }
}

void ProcessRunner::call_routine(ProcessContext& context) {
    Image& process = context.process_;
    process.ensure_extra();
    if (count_callers(process.extra.callers) >= most_nested_routines) {
        throw Error(fmt::format("its sub-routines are nested more than {} deep", most_nested_routines));
    }
    const ByteView caller = push_caller(process);
    if (const Originals* originals = context.originals_) {
        originals->keep_item(text_of(caller), originals->suspended);
    }
    const ByteView sub_routine = RunningEvent(context).argument(context.suspended_by_);
    set_next_routine(context, sub_routine, /*resume_point=*/0);
    run_routines(context);
}

void ProcessRunner::end_with_extra(ProcessContext& context) {
    Bytes& callers = context.process_.extra.callers;
    if (callers.empty()) {
        announce_end(RunningEvent(context));
        return;
    }
    const Caller caller = last_caller(callers);
    set_next_routine(context, caller.routine, caller.resume_point);
    callers.drop_back(caller.stored_bytes());
    run_routines(context);
}

// A process is named for its outermost routine, and for the one that is running if that is another.
std::string ProcessRunner::name(const ProcessContext& context, const Event& event) {
    Image process;
    process.read(event.kind(), event.payload());
    std::optional<Kind> first_caller;
    for_each_caller(process.ensure_extra().callers, [&](std::uint16_t /*resume_point*/, ByteView routine) {
        if (!first_caller) first_caller = kind_with_id(kind_id_of_item(routine));
    });
    const Kind outermost = first_caller.value_or(event.kind());
    const Kind innermost = context.process_.kind;
    std::string text =
        fmt::format("{} {}.{}", kind_name(outermost), process.frame.origin, process.frame.birth);
    if (innermost != outermost) text += ", within " + kind_name(innermost);
    return text;
}

}  // namespace lazywarp::detail
