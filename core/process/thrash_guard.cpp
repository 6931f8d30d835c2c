#include "core/process/thrash_guard.hpp"

namespace lazywarp::detail {

ThrashGuard::Migration& ThrashGuard::migration_of(const EventId& id) {
    migrations_.resize(table_size);
    return migrations_[(id.stamp + 31 * std::size_t{id.sender}) % table_size];
}

ThrashGuard::Copies& ThrashGuard::copies_of(const ProcessId& process) {
    copies_.resize(table_size);
    Copies& copies = copies_[(process.birth + 101 * std::size_t{process.origin}) % table_size];
    if (copies.process != process) copies = {process, 0};
    return copies;
}

void ThrashGuard::remove_copy(const ProcessId& process) {
    if (--copies_of(process).count == 1)
        std::erase_if(waits_, [&](const auto& wait) { return wait.process == process; });
}

void ThrashGuard::on_arrival(const Event& event) {
    Migration& migration = migration_of(event);
    if (migration.name == name_of(event) && migration.is_cancelled) return;
    migration = {name_of(event), ProcessRunner::id_in(event.payload())};
    if (++copies_of(migration.process).count <= 1) return;
    ++meetings_;
    waits_.push_back({migration.process, event.time});
}

void ThrashGuard::on_arrival_cancelled(const EventId& id) {
    Migration& migration = migration_of(id);
    if (migration.name == name_of(id)) remove_copy(migration.process);
    migration = {name_of(id), {}, true};
}

void ThrashGuard::on_departure(const Event& event) {
    const Migration& migration =
        migration_of(event) = {name_of(event), ProcessRunner::id_in(event.payload())};
    // A process that was born here has not been counted.
    if (copies_of(migration.process).count > 0) remove_copy(migration.process);
}

void ThrashGuard::on_departure_cancelled(const EventId& id) {
    if (const Migration& migration = migration_of(id); migration.name == name_of(id))
        ++copies_of(migration.process).count;
}

void ThrashGuard::on_gvt(Time gvt) {
    for (Wait& wait : waits_) ++wait.rounds;
    std::erase_if(waits_, [&](const Wait& wait) {
        return (wait.time <= gvt || wait.rounds > 1) && (copies_of(wait.process).count = 1, true);
    });
}

Time ThrashGuard::horizon() const {
    Time horizon = Key::never().time;
    for (const Wait& wait : waits_) horizon = std::min(horizon, wait.time);
    return horizon;
}

}  // namespace lazywarp::detail
