#include "core/kernel/link_check.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cmath>

namespace lazywarp::detail {
namespace {

/// Whether the library has sent it for a process, in no time. The model has then named no delay that it
/// could lengthen.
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
    std::map<Time, std::uint32_t> known_delays;
    tables_.reserve(placement_.local_count());
    for (std::uint32_t index = 0; index < placement_.local_count(); ++index)
        add_table(placement_.id_at(index), known_delays);
}

// No processor can predict a collision, so it pays to look for a factor that has none.
std::uint32_t LinkCheck::best_factor(Table table, std::span<const Links::Link> links) {
    constexpr std::uint32_t most_tries = 64;
    // 2^32 over the golden ratio. It spreads consecutive ids evenly, and its odd multiples often do.
    constexpr std::uint32_t first_factor = 0x9e37'79b9;
    std::uint32_t best = first_factor;
    std::size_t most_used = 0;
    std::vector<bool> is_used;
    for (std::uint32_t tries = 0; tries < most_tries && most_used < links.size(); ++tries) {
        table.factor = first_factor * (2 * tries + 1);
        is_used.assign(std::size_t{table.last_index()} + 1, false);
        for (const Links::Link& link : links) is_used[table.index_of(link.to)] = true;
        const auto used = static_cast<std::size_t>(std::count(is_used.begin(), is_used.end(), true));
        if (used <= most_used) continue;
        most_used = used;
        best = table.factor;
    }
    return best;
}

void LinkCheck::add_table(ObjectId id, std::map<Time, std::uint32_t>& known_delays) {
    std::vector<Links::Link> links = links_.leaving(id);
    // So that the events that an object sends itself need no branch of their own.
    links.push_back({id, 0});

    const std::size_t size = std::bit_ceil(2 * links.size());
    const auto index_bits = static_cast<std::uint32_t>(std::countr_zero(size));
    Table table{slots_.size(), 0, hash_bits - index_bits};
    table.factor = best_factor(table, links);
    tables_.push_back(table);
    slots_.resize(slots_.size() + size);

    for (const Links::Link& link : links) {
        const Time least = links_.share_a_group(id, link.to) ? 0 : link.least_delay;
        const auto [known, is_new] =
            known_delays.try_emplace(least, static_cast<std::uint32_t>(delays_.size()));
        if (is_new) delays_.push_back(least);
        slots_[find_slot(table, link.to)] = {link.to, known->second};
        if (!placement_.is_local(link.to)) shortest_cut_link_ = std::min(shortest_cut_link_, least);
    }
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
