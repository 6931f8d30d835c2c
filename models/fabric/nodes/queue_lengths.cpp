#include "models/fabric/nodes/queue_lengths.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>

namespace lazywarp::fabric {
namespace {

constexpr Time between_looks = 100;
constexpr Time between_reports = 100e6;
constexpr std::uint32_t kilobyte = 1000;

}  // namespace

// At each whole multiple of the interval, and at the end.
void QueueLengths::schedule_report(Context& ctx, const Outputs& outputs, Time from) {
    if (!outputs.queue_lengths || from > outputs.lengths_to) return;
    const Time next = std::ceil(from / between_reports) * between_reports;
    ctx.send_at(ctx.self(), std::min(next, outputs.lengths_to), QueueReport{});
}

void QueueLengths::count_looks(const Outputs& outputs, PortNumber port, std::uint32_t bytes, Time now) {
    if (now < outputs.lengths_from) return;
    const Time watched = std::min(now, outputs.lengths_to) - outputs.lengths_from;
    const auto looks = static_cast<std::uint64_t>(watched / between_looks) + 1;
    Port& own = ports_[port];
    if (looks <= own.looks) return;
    if (own.by_length.size() <= bytes / kilobyte) own.by_length.resize(bytes / kilobyte + 1);
    own.by_length[bytes / kilobyte] += looks - own.looks;
    own.looks = looks;
}

void QueueLengths::report(Context& ctx, const Outputs& outputs, std::span<const PortState> ports) {
    if (ctx.self() == outputs.first_switch)
        ctx.print(outputs.queue_lengths, fmt::format("time: {:.0f}", ctx.now()));
    for (PortNumber port = 0; port < ports.size(); ++port) {
        count_looks(outputs, port, ports[port].queued_bytes, ctx.now());
        ctx.print(outputs.queue_lengths, fmt::format("{} {} {}", ctx.self(), public_number(port),
                                                     fmt::join(ports_[port].by_length, " ")));
    }
    schedule_report(ctx, outputs, ctx.now() + 1);
}

}  // namespace lazywarp::fabric
