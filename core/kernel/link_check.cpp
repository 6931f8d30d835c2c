#include "core/kernel/link_check.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <lazywarp/error.hpp>
#include <string>
#include <utility>

#include "core/process/library_events.hpp"

namespace lazywarp::detail {
namespace {

/// Whether the library has sent this event on behalf of a process, with no delay. The model has then named no
/// delay that it could lengthen, so the user needs other advice.
bool is_instant_step_of_a_process(const Event& event, Time now) {
    const HandlerList& handlers = process_handlers();
    const auto handles_it = [&](const HandlerEntry& handler) { return handler.kind == event.kind(); };
    return event.time == now && std::any_of(handlers.begin(), handlers.end(), handles_it);
}

std::string describe_declaration(bool is_linked, Time least) {
    if (is_linked) return fmt::format("their link takes at least {}", least);
    if (std::isinf(least)) return "it has no link to that object, and the model declares no lookahead";
    return fmt::format("it has no link to that object, and the declared lookahead is {}", least);
}

}  // namespace

LinkCheck::LinkCheck(const Blueprint& blueprint, Placement placement)
    : links_(blueprint.links), names_(blueprint.names), placement_(std::move(placement)) {
    DelayIndices delay_indices;
    tables_.reserve(placement_.local_count());
    for (std::uint32_t index = 0; index < placement_.local_count(); ++index) {
        add_table(placement_.id_at(index), delay_indices);
    }
}

// A collision costs `find_slot` a branch that no processor can predict, so it pays to look for a factor that
// has none.
std::uint32_t LinkCheck::best_factor(Table table, std::span<const Links::Link> links) {
    // A table of many links may have no such factor, and each try lengthens the set-up.
    constexpr std::uint32_t most_tries = 64;
    // This is 2^32 over the golden ratio. It spreads consecutive ids evenly, and its odd multiples often do.
    constexpr std::uint32_t first_factor = 0x9e37'79b9;
    std::uint32_t best = first_factor;
    std::size_t most_used = 0;
    std::vector<bool> is_used;
    for (std::uint32_t tries = 0; tries < most_tries && most_used < links.size(); ++tries) {
        table.factor = first_factor * (2 * tries + 1);
        is_used.assign(table.size(), false);
        for (const Links::Link& link : links) is_used[table.index_of(link.to)] = true;
        const auto used = static_cast<std::size_t>(std::count(is_used.begin(), is_used.end(), true));
        if (used > most_used) {
            most_used = used;
            best = table.factor;
        }
    }
    return best;
}

void LinkCheck::add_table(ObjectId id, DelayIndices& delay_indices) {
    std::vector<Links::Link> links = links_.leaving(id);
    // With a link to itself, the events that an object sends itself need no branch of their own in `check`.
    links.push_back({id, 0});

    const std::size_t size = std::bit_ceil(2 * links.size());
    const auto index_bits = static_cast<std::uint32_t>(std::countr_zero(size));
    Table table{.first_slot = slots_.size(), .factor = 0, .shift = hash_bits - index_bits};
    table.factor = best_factor(table, links);
    tables_.push_back(table);
    slots_.resize(slots_.size() + size);

    for (const Links::Link& link : links) {
        const Time least = links_.share_a_group(id, link.to) ? 0 : link.least_delay;
        const std::uint32_t delay_index = index_of_delay(least, delay_indices);
        slots_[find_slot(table, link.to)] = {link.to, delay_index};
        if (!placement_.is_local(link.to)) shortest_cut_link_ = std::min(shortest_cut_link_, least);
    }
}

std::uint32_t LinkCheck::index_of_delay(Time delay, DelayIndices& delay_indices) {
    const auto [entry, is_new] = delay_indices.try_emplace(delay, static_cast<std::uint32_t>(delays_.size()));
    if (is_new) delays_.push_back(delay);
    return entry->second;
}

Time LinkCheck::least_delay_without_link(ObjectId sender, ObjectId target) const {
    return links_.share_a_group(sender, target) ? 0 : links_.least_delay_without_link();
}

void LinkCheck::reject(const Event& event, Time now, bool is_linked, Time least) const {
    std::string message =
        fmt::format("it sent {} to {} for time {}, but {}", kind_name(event.kind()),
                    names_.describe(event.target), event.time, describe_declaration(is_linked, least));
    if (is_instant_step_of_a_process(event, now)) {
        message +=
            "; a fork, a join, an interrupt, a request and any move of a process with a handle take no time, "
            "and so must stay within a group";
    }
    throw Error(message);
}

}  // namespace lazywarp::detail
