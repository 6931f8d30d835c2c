#include <fmt/format.h>

#include <lazywarp/error.hpp>

#include "core/process/directory.hpp"
#include "core/process/dispatcher.hpp"

// Capacity, a changing number of servers, and preemption. Where holders can be preempted, each is an entry,
// by priority and the number of its grant, and carries a ticket that names that entry.
namespace lazywarp {
namespace {

struct Tenant {
    detail::Address process;
    /// Of its `use`, as it was granted. Negative for a `reserve`.
    Time duration;
};

}  // namespace

Facility::Facility(std::uint32_t servers, const FacilityOptions& options) : Facility(servers) {
    if (options.capacity == 0) throw Error("a facility needs a capacity of at least 1");
    if (options.preemption == Preemption::none && options.preempt_from != FacilityOptions().preempt_from)
        throw Error("a facility has preempt_from, but no preemption");
    adopt_rules(options);
}

void Facility::adopt_rules(const FacilityOptions& options) {
    set_use(Use::reserved);
    state_.use = Use::reserved_by_rules;
    booked_.rules = {options.capacity,
                     options.preempt_from,
                     static_cast<std::uint32_t>(options.preemption),
                     0,
                     0,
                     0,
                     (state_.changed - state_.since) * state_.servers};
}

void Facility::set_servers(Context& context, std::int64_t servers) {
    if (servers < 0 || servers > std::numeric_limits<std::int32_t>::max())
        throw Error(fmt::format("it would leave the facility with {} servers", servers));
    const detail::RunningEvent running(context);
    if (!has_rules()) adopt_rules({});
    advance(running.now());
    state_.servers = static_cast<std::uint32_t>(servers);
    while (preempts() && state_.held > state_.servers) evict(running);
    serve(running);
}

detail::Answer Facility::try_by_rules(const detail::RunningEvent& running, const detail::Want& want) {
    if (!want.called && state_.held + waiting() >= booked_.rules.capacity) {
        ++booked_.rules.refusals;
        return detail::Answer::refused;
    }
    if (is_offering()) return detail::Answer::must_wait;
    if (state_.held >= state_.servers) {
        if (!preempts() || !may_preempt(want.priority)) return detail::Answer::must_wait;
        evict(running);
    }
    if (preempts()) issue_ticket(running, running.process(), want);
    return detail::Answer::granted;
}

bool Facility::may_preempt(std::int64_t priority) const {
    return priority >= booked_.rules.preempt_from && lines_.size(detail::QueueSet::entries) > 0 &&
           lines_.first(detail::QueueSet::entries).place.order < priority;
}

// A `use` stays here. After a `reserve`, the process may be anywhere when it must be told.
void Facility::issue_ticket(const detail::RunningEvent& running, detail::Image& process,
                            const detail::Want& want) {
    const bool is_use = want.operation == detail::Operation::use;
    if (!is_use) detail::track(running, process, false);
    const detail::Place place{want.priority, booked_.rules.grants++};
    const Tenant tenant{process.address(), is_use ? detail::plain_item<Time>(want.argument) : -1};
    lines_.insert(detail::QueueSet::entries, detail::QueueSet::Record{place, detail::bytes_of(tenant)});
    process.extend().tickets.push_back({place, running.self()});
}

bool Facility::return_ticket(const detail::RunningEvent& running) {
    auto& tickets = running.process().extend().tickets;
    for (std::size_t index = tickets.size(); index-- > 0;) {
        const detail::Extra::Ticket ticket = tickets[index];
        if (ticket.facility != running.self()) continue;
        std::copy(tickets.begin() + index + 1, tickets.end(), tickets.begin() + index);
        tickets.drop_back();
        if (!lines_.find(detail::QueueSet::entries, ticket.place)) return false;
        lines_.erase(detail::QueueSet::entries, ticket.place);
        return true;
    }
    throw Error(
        "it released a facility that it does not hold; after a preemption there is nothing to release");
}

void Facility::evict(const detail::RunningEvent& running) {
    using detail::QueueSet;
    if (lines_.size(QueueSet::entries) == 0) detail::reject_stale_event();
    const std::int64_t priority = lines_.first(QueueSet::entries).place.order;
    const detail::Place place{priority, lines_.next_place(QueueSet::entries, priority).arrival - 1};
    const auto victim = detail::ByteReader(*lines_.find(QueueSet::entries, place)).get<Tenant>();
    const detail::ProcessId id{victim.process.birth, victim.process.origin};
    lines_.erase(QueueSet::entries, place);
    drop_holder(id);
    if (victim.duration < 0) {
        ++booked_.rules.preemptions;
        return running.tell(victim.process.home, detail::Interrupt{victim.process, {place, running.self()}});
    }

    const auto stay = detail::find_stay(running, id);
    if (!stay || stay->end <= running.now() || running.other().extend().tickets.empty()) {
        // Its service is over, and its release is still to come in this instant.
        ++state_.ended;
        return;
    }
    ++booked_.rules.preemptions;
    detail::cut_short(running, *stay);
    detail::Image& process = running.other();
    process.extra.tickets.drop_back();
    process.frame.pending = detail::Operation::none;
    const bool resumes = static_cast<Preemption>(booked_.rules.preemption) == Preemption::resume;
    detail::Bytes duration;
    detail::pack_plain_item(duration, resumes ? stay->end - running.now() : victim.duration);
    const auto next = lines_.from(QueueSet::waiters, {-priority, std::numeric_limits<std::int64_t>::min()});
    const detail::Place front{-priority,
                              next && next->place.order == -priority ? next->place.arrival - 1 : 0};
    detail::Dispatcher::park(
        running, process,
        {front,
         {.since = running.now(), .timeout = {}, .operation = detail::Operation::use, .is_returning = true},
         {},
         duration},
        forever);
}

}  // namespace lazywarp
