#include "core/process/thrash_guard.hpp"

namespace lazywarp::detail {

int ThrashGuard::add_copy(const ProcessId& process, Time time) {
    Copies& copies = copies_[process];
    copies.latest = std::max(copies.latest, time);
    return ++copies.count;
}

void ThrashGuard::remove_copy(const ProcessId& process) {
    const auto found = copies_.find(process);
    if (found == copies_.end()) return;
    if (--found->second.count == 1) waits_.erase(process);
    if (found->second.count == 0) copies_.erase(found);
}

void ThrashGuard::on_arrival(const Event& event) {
    if (migrations_.erase(event) > 0) return;  // its cancellation came first
    const ProcessId process = ProcessRunner::id_in(event.payload());
    migrations_.emplace(event, process);
    if (add_copy(process, event.time) == 1) return;
    ++meetings_;
    waits_.emplace(process, event.time);
}

void ThrashGuard::on_arrival_cancelled(const EventId& id) {
    if (const auto known = migrations_.extract(id)) return remove_copy(known.mapped());
    migrations_.emplace(id, ProcessId{});
}

void ThrashGuard::on_departure(const Event& event) {
    const ProcessId process = ProcessRunner::id_in(event.payload());
    migrations_.emplace(event, process);
    remove_copy(process);
}

void ThrashGuard::on_departure_cancelled(const EventId& id) {
    if (const auto known = migrations_.extract(id)) add_copy(known.mapped(), id.time);
}

void ThrashGuard::on_gvt(Time gvt) {
    std::erase_if(waits_, [&](const auto& wait) { return wait.second <= gvt; });
    if (migrations_.size() + copies_.size() < 2 * size_after_sweep_ + 256) return;
    std::erase_if(migrations_, [&](const auto& migration) { return migration.first.time < gvt; });
    std::erase_if(copies_, [&](const auto& copies) { return copies.second.latest < gvt; });
    size_after_sweep_ = migrations_.size() + copies_.size();
}

Time ThrashGuard::horizon() const {
    Time horizon = Key::never().time;
    for (const auto& [process, time] : waits_) horizon = std::min(horizon, time);
    return horizon;
}

}  // namespace lazywarp::detail
