// A facility's rules: a capacity, a changing number of servers, and preemption.
//
// Where holders can be preempted, each has a record in the queue of entries. Its place is its priority and
// the number of its grant, so those of the lowest priority come first. The process carries a ticket with that
// place.

#include <fmt/format.h>

#include <algorithm>
#include <lazywarp/error.hpp>
#include <lazywarp/facility.hpp>
#include <limits>

#include "core/process/directory.hpp"
#include "core/process/dispatcher.hpp"
#include "core/process/plain_item.hpp"

namespace lazywarp {

using detail::Answer;
using detail::Operation;
using detail::QueueSet;

namespace {

/// The record of a holder that can be preempted.
struct PreemptibleHolder {
    /// Stands for the duration if the server was got by `reserve`.
    static constexpr Time no_duration = -1;

    detail::Address process;
    /// The duration of its `use`, as it was granted.
    Time duration;

    bool has_reserved() const { return duration < 0; }
};

/// The place ahead of all waiters of this priority.
detail::Place front_of_priority(const QueueSet& queues, std::int64_t priority) {
    const std::int64_t order = -priority;
    const auto next = queues.from(QueueSet::waiters, {order, std::numeric_limits<std::int64_t>::min()});
    if (!next || next->place.order != order) return {order, 0};
    return {order, next->place.arrival - 1};
}

}  // namespace

Facility::Facility(std::uint32_t servers, const FacilityOptions& options) : Facility(servers) {
    if (options.capacity == 0) throw Error("a facility needs a capacity of at least 1");
    if (options.preemption == Preemption::none && options.preempt_from != FacilityOptions().preempt_from) {
        throw Error("a facility has preempt_from, but no preemption");
    }
    adopt_rules(options);
}

void Facility::adopt_rules(const FacilityOptions& options) {
    // This throws if the facility has been booked.
    set_use(Use::reserved);
    state_.use = Use::reserved_by_rules;
    booked_.rules = {.capacity = options.capacity,
                     .preempt_from = options.preempt_from,
                     .preemption = static_cast<std::uint32_t>(options.preemption),
                     .grants = 0,
                     .refusals = 0,
                     .preemptions = 0,
                     .server_area = (state_.changed - state_.since) * state_.servers};
}

void Facility::set_servers(Context& context, std::int64_t servers) {
    if (servers < 0 || servers > std::numeric_limits<std::int32_t>::max()) {
        throw Error(fmt::format("it would leave the facility with {} servers", servers));
    }
    const detail::RunningEvent running(context);
    if (!has_rules()) adopt_rules({});
    advance(running.now());
    state_.servers = static_cast<std::uint32_t>(servers);
    while (preempts() && state_.held > state_.servers) evict(running);
    serve(running);
}

Answer Facility::try_by_rules(const detail::RunningEvent& running, const detail::Want& want) {
    // A process that takes an offer was let in when its proxy came.
    if (!want.takes_offer() && state_.held + waiting() >= booked_.rules.capacity) {
        ++booked_.rules.refusals;
        return Answer::refused;
    }
    if (is_offering()) return Answer::must_wait;
    if (state_.held >= state_.servers) {
        if (!preempts() || !may_preempt(want.priority)) return Answer::must_wait;
        evict(running);
    }
    if (preempts()) issue_ticket(running, running.process(), want);
    return Answer::granted;
}

bool Facility::may_preempt(std::int64_t priority) const {
    if (priority < booked_.rules.preempt_from || queues_.size(QueueSet::entries) == 0) return false;
    const std::int64_t lowest_held = queues_.first(QueueSet::entries).place.order;
    return lowest_held < priority;
}

void Facility::issue_ticket(const detail::RunningEvent& running, detail::Image& process,
                            const detail::Want& want) {
    // During a `use` the process stays here. After a `reserve`, it may be anywhere when it must be told.
    const bool is_use = want.operation == Operation::use;
    if (!is_use) detail::track(running, process);

    const detail::Place place{want.priority, booked_.rules.grants};
    ++booked_.rules.grants;
    const Time duration = is_use ? detail::plain_item<Time>(want.argument) : PreemptibleHolder::no_duration;
    const PreemptibleHolder holder{process.address(), duration};
    queues_.insert(QueueSet::entries, QueueSet::Record{place, detail::bytes_of(holder)});
    process.ensure_extra().tickets.push_back({place, running.self()});
}

// A process that holds several of the servers returns the one that it got last.
bool Facility::return_ticket(const detail::RunningEvent& running) {
    auto& tickets = running.process().ensure_extra().tickets;
    for (std::size_t count = tickets.size(); count > 0; --count) {
        const std::size_t index = count - 1;
        const detail::Extra::Ticket ticket = tickets[index];
        if (ticket.facility != running.self()) continue;
        std::copy(tickets.begin() + index + 1, tickets.end(), tickets.begin() + index);
        tickets.drop_back();
        if (!queues_.find(QueueSet::entries, ticket.place)) return false;
        queues_.erase(QueueSet::entries, ticket.place);
        return true;
    }
    throw Error(
        "it released a facility that it does not hold; after a preemption there is nothing to release");
}

void Facility::evict(const detail::RunningEvent& running) {
    if (queues_.size(QueueSet::entries) == 0) detail::reject_stale_event();
    const std::int64_t priority = queues_.first(QueueSet::entries).place.order;
    const std::int64_t last_grant = queues_.next_place(QueueSet::entries, priority).arrival - 1;
    const detail::Place place{priority, last_grant};
    const auto victim = detail::ByteReader(*queues_.find(QueueSet::entries, place)).get<PreemptibleHolder>();
    queues_.erase(QueueSet::entries, place);
    drop_holder(detail::id_of(victim.process));

    if (victim.has_reserved()) {
        ++booked_.rules.preemptions;
        const detail::Extra::Ticket ticket{place, running.self()};
        running.tell(victim.process.home, detail::Interrupt{victim.process, ticket});
    } else {
        preempt_use(running, detail::id_of(victim.process), priority, victim.duration);
    }
}

// The body of the victim does not run. It goes back into the queue, ahead of the others of its priority.
void Facility::preempt_use(const detail::RunningEvent& running, const detail::ProcessId& victim,
                           std::int64_t priority, Time granted_duration) {
    const auto stay = detail::read_staying_process(running, victim);
    detail::Image& process = running.other_process();
    const bool is_in_service = stay && stay->end > running.now() && process.has_tickets();
    if (!is_in_service) {
        // Its service is over, and its release is still to come in this instant.
        ++state_.ended;
        return;
    }
    ++booked_.rules.preemptions;
    detail::cut_stay_short(running, *stay);
    process.extra.tickets.drop_back();
    process.frame.pending = Operation::none;

    const bool resumes = static_cast<Preemption>(booked_.rules.preemption) == Preemption::resume;
    detail::Bytes duration;
    detail::pack_plain_item(duration, resumes ? stay->end - running.now() : granted_duration);
    const detail::Waiter waiter{
        .place = front_of_priority(queues_, priority),
        .head = {.since = running.now(), .timeout = {}, .operation = Operation::use, .is_returning = true},
        .process = {},
        .item = duration};
    detail::Dispatcher::park(running, process, waiter, forever);
}

}  // namespace lazywarp
