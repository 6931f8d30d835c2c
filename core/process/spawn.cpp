// How a new process gets its id and its random stream, and is sent to its first object.

#include <lazywarp/detail/process_runner.hpp>

#include "core/numbers/mix.hpp"
#include "core/process/running_event.hpp"

namespace lazywarp::detail {

Bytes& ProcessRunner::begin_spawn(Context& context) {
    const std::uint64_t birth = context.header_->sends;
    // The seed and the object must not enter the stream alike, or two that changed places would give the
    // same one. They do enter alike in a run that goes on from format 1 of checkpoints, to keep its answer.
    const std::uint64_t seed = mix(context.seed_);
    const Random stream = context.has_format_1_streams_ ? Random(seed + mix(context.self()), birth)
                                                        : Random(mix(seed) + context.self(), seed + birth);
    context.scratch_.clear();
    put(context.scratch_, Frame{.random = stream,
                                .birth = birth,
                                .origin = context.self(),
                                .resume_point = 0,
                                .pending = Operation::none,
                                .flags = 0});
    return context.scratch_;
}

void ProcessRunner::finish_spawn(Context& context, ObjectId at, Time delay, Kind kind) {
    context.send_bytes(at, delay, kind | Event::process_bit, context.scratch_);
}

// The process goes to its home at once and holds there for the delay, so that it is known there before
// anything that is sent with its handle.
ProcessHandle ProcessRunner::finish_fork(Context& context, ObjectId at, Time delay, Kind kind) {
    if (!(delay >= 0)) context.reject_send(at, delay, kind);
    const RunningEvent running(context);
    Image& process = running.other_process();
    process.read(kind, context.scratch_);
    process.frame.pending = Operation::begin;
    process.terms = {.time = delay};
    running.send(process, at, 0);
    return RunningEvent::handle_of({process.frame.birth, process.frame.origin, at});
}

}  // namespace lazywarp::detail
