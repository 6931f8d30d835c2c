#include "core/process/thrash_guard.hpp"

#include <algorithm>

namespace lazywarp::detail {

ThrashGuard::Migration& ThrashGuard::slot_of(const EventId& id) {
    // An odd factor spreads neighbouring senders over the table.
    constexpr std::size_t sender_spread = 31;
    migrations_.resize(table_size);
    return migrations_[(id.stamp + sender_spread * id.sender) % table_size];
}

ThrashGuard::Copies& ThrashGuard::copies_of(const ProcessId& process) {
    // An odd factor keeps the consecutive births at one origin clear of those at the next.
    constexpr std::size_t origin_spread = 101;
    copies_.resize(table_size);
    Copies& copies = copies_[(process.birth + origin_spread * process.origin) % table_size];
    if (copies.process != process) copies = {process, 0};
    return copies;
}

void ThrashGuard::remove_copy(const ProcessId& process) {
    Copies& copies = copies_of(process);
    --copies.count;
    if (copies.count == 1) std::erase_if(waits_, [&](const Wait& wait) { return wait.process == process; });
}

void ThrashGuard::on_arrival(const Event& event) {
    Migration& migration = slot_of(event);
    if (migration.name == name_of(event) && migration.is_cancelled) return;
    migration = {.name = name_of(event), .process = ProcessRunner::id_in(event.payload())};
    Copies& copies = copies_of(migration.process);
    ++copies.count;
    if (copies.count <= 1) return;
    ++meetings_;
    waits_.push_back({.process = migration.process, .time = event.time});
}

void ThrashGuard::on_arrival_cancelled(const EventId& id) {
    Migration& migration = slot_of(id);
    if (migration.name == name_of(id)) remove_copy(migration.process);
    migration = {.name = name_of(id), .is_cancelled = true};
}

void ThrashGuard::on_departure(const Event& event) {
    Migration& migration = slot_of(event);
    migration = {.name = name_of(event), .process = ProcessRunner::id_in(event.payload())};
    // A process that was born here has not been counted.
    if (copies_of(migration.process).count > 0) remove_copy(migration.process);
}

void ThrashGuard::on_departure_cancelled(const EventId& id) {
    const Migration& migration = slot_of(id);
    if (migration.name == name_of(id)) ++copies_of(migration.process).count;
}

void ThrashGuard::on_gvt(Time gvt) {
    // A wait begins within some round, so it has lasted a whole one when the second ends.
    const auto is_lifted = [&](const Wait& wait) { return wait.time <= gvt || wait.rounds > 1; };
    for (Wait& wait : waits_) {
        ++wait.rounds;
        if (is_lifted(wait)) copies_of(wait.process).count = 1;
    }
    std::erase_if(waits_, is_lifted);
}

Time ThrashGuard::horizon() const {
    Time horizon = Key::never().time;
    for (const Wait& wait : waits_) horizon = std::min(horizon, wait.time);
    return horizon;
}

}  // namespace lazywarp::detail
