#include <fmt/format.h>

#include <lazywarp/error.hpp>

#include "core/kinds/registry.hpp"
#include "core/process/directory.hpp"

namespace lazywarp {

void ProcessContext::prepare_to_give() {
    const bool has_extra = process_.frame.is(Frame::has_extra);
    if (has_extra && !process_.extra.callers.empty()) return;
    if (!has_extra || process_.extra.head.has_handle == 0)
        throw Error("it gave a result, but was not started by call or fork, so nothing can take it");
    process_.frame.set(Frame::has_result, true);
}

namespace detail {
namespace {

/// By kind. Like the kinds, they are fixed before `main` starts.
template <class Function>
std::vector<Function>& functions() {
    return registry<std::vector<Function>>();
}

template <class Function>
Kind add_function(Kind kind, Function function) {
    functions<Function>().resize(kind_count());
    functions<Function>()[kind] = function;
    return kind;
}

template <class Function>
Function function_for(Kind kind) {
    if (kind >= functions<Function>().size() || functions<Function>()[kind] == nullptr)
        throw Error(fmt::format("stored data takes {} for a routine or a test", kind_name(kind)));
    return functions<Function>()[kind];
}

}  // namespace

Kind ProcessRunner::enrol(Kind kind, Handler resume, Routine run) {
    process_handlers().push_back({kind, resume});
    return add_function(kind, run);
}

Kind ProcessRunner::enrol(Kind kind, Test test) { return add_function(kind, test); }

bool RunningEvent::passes(ByteView test, ByteView item) const {
    ByteReader in(test);
    const auto apply = function_for<ProcessRunner::Test>(kind_with_id(in.get<std::uint64_t>()));
    return apply(context_, in.rest(), item);
}

// The process and its context lie on the stack, above this call.
void ProcessRunner::refuse_references(ByteView captures) {
    constexpr std::uintptr_t most_stack = std::uintptr_t{1} << 20;
    const auto here = reinterpret_cast<std::uintptr_t>(__builtin_frame_address(0));
    for (ByteReader in(captures); in.rest().size() >= sizeof here;) {
        if (in.get<std::uintptr_t>() - here < most_stack)
            throw Error(
                "its test captures `this` or a reference, which will not last; capture a copy, as in [size = "
                "size]");
    }
}

// Each routine returns before the next runs, so a loop of calls needs no stack.
void ProcessRunner::enter_routine(ProcessContext& context, ByteView routine, std::uint16_t resume_point) {
    Image& process = context.process_;
    ByteReader in(routine);
    process.kind = kind_with_id(in.get<std::uint64_t>());
    process.frame.resume_point = resume_point;
    process.members.clear();
    process.members.append(in.rest());
    if (Originals* originals = context.originals_)
        originals->incoming = {std::shared_ptr<void>(), originals->find_item(text_of(routine), process.kind)};
    context.suspended_by_.operation = Operation::none;
    context.has_next_routine_ = true;
}

void ProcessRunner::run_routines(ProcessContext& context) {
    if (context.is_switching_) return;
    struct Switching {
        bool& flag;
        ~Switching() { flag = false; }
    } const switching{context.is_switching_ = true};
    while (std::exchange(context.has_next_routine_, false)) {
        ByteReader members(context.process_.members);
        function_for<Routine>(context.process_.kind)(context, members);
    }
}

void ProcessRunner::call(ProcessContext& context) {
    constexpr int deepest = 1000;
    Image& process = context.process_;
    Bytes& callers = process.extend().callers;
    int depth = 0;
    for_each_caller(callers, [&](std::uint16_t, ByteView) { ++depth; });
    if (depth >= deepest) throw Error(fmt::format("its sub-routines are nested more than {} deep", deepest));

    put(callers, process.frame.resume_point);
    put(callers, std::uint64_t{sizeof(std::uint64_t) + process.members.size()});
    const std::size_t start = callers.size();
    put(callers, kind_id(process.kind));
    callers.append(process.members);
    if (const Originals* originals = context.originals_)
        originals->keep_item(text_of(ByteView(callers).subspan(start)), originals->suspended);
    enter_routine(context, RunningEvent(context).argument(context.suspended_by_), 0);
    run_routines(context);
}

void ProcessRunner::end_with_extra(ProcessContext& context) {
    Bytes& callers = context.process_.extra.callers;
    if (callers.empty()) return announce_end(RunningEvent(context));
    std::pair<std::uint16_t, ByteView> last;
    for_each_caller(callers, [&](std::uint16_t resume_point, ByteView routine) {
        last = {resume_point, routine};
    });
    enter_routine(context, last.second, last.first);
    callers.drop_back(sizeof last.first + sizeof(std::uint64_t) + last.second.size());
    run_routines(context);
}

std::string ProcessRunner::name(const ProcessContext& context, const Event& event) {
    Image process;
    process.read(event.kind(), event.payload());
    std::optional<Kind> outermost;
    for_each_caller(process.extend().callers, [&](std::uint16_t, ByteView routine) {
        if (!outermost) outermost = kind_with_id(ByteReader(routine).get<std::uint64_t>());
    });
    const Kind kind = outermost.value_or(event.kind());
    const Kind running = context.process_.kind;
    return fmt::format("{} {}.{}{}", kind_name(kind), process.frame.origin, process.frame.birth,
                       running == kind ? "" : ", within " + kind_name(running));
}

}  // namespace detail
}  // namespace lazywarp
