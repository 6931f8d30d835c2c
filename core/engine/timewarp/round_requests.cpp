#include "core/engine/timewarp/round_requests.hpp"

#include <fmt/format.h>

#include "core/engine/parallel/rounds.hpp"
#include "core/input/size_text.hpp"

namespace lazywarp::detail {

std::string RoundRequests::explain(Reason reason, const Moment& moment) const {
    switch (reason) {
    case Reason::none:
        break;
    case Reason::stopping:
        return "the ranks are coming to a halt";
    case Reason::flow_control:
        return Rounds::reason_of_courier;
    case Reason::chase_guard:
        return "the ranks wait until no cancellation is left";
    case Reason::memory:
        return fmt::format("memory is short here or on another rank; this one uses {}",
                           format_size(brakes_.usage().bytes));
    case Reason::output:
        return fmt::format("it has run {} events since the last, whose output may be waiting",
                           events_since_round_);
    case Reason::safe_bound:
        return fmt::format("half of the lookahead of {:g} beyond the GVT at {:g} is used", meter_.lookahead(),
                           scheduler_.gvt().time);
    case Reason::supervisor:
        return Rounds::reason_of_supervisor;
    case Reason::schedule:
        return explain_schedule(moment);
    }
    return "";
}

std::string RoundRequests::explain_schedule(const Moment& moment) const {
    if (policy_ == gvt::Policy::eager) return "--gvt eager starts one whenever the last has ended";
    const double stack_used = brakes_.stack_used();
    const bool is_due_to_stack = schedule_.is_due({.stack_used = stack_used, .idle_seconds = 0});
    if (is_due_to_stack) return fmt::format("its room for saved states is {:.0f}% full", 100 * stack_used);
    return fmt::format("it has run nothing for {:.3g} s", moment.idle_seconds);
}

}  // namespace lazywarp::detail
