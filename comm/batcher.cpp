#include "comm/batcher.hpp"

#include <algorithm>
#include <cstring>

#include "comm/invariant.hpp"

namespace lazywarp::comm {
namespace {

// These are just under the sizes beyond which Open MPI makes a sender wait for its receiver.
constexpr std::size_t host_batch_bytes = 4'000;
constexpr std::size_t network_batch_bytes = 60'000;

/// However many ranks share the budget, each may have a few events under way.
constexpr std::size_t smallest_allowance_bytes = 256;
/// An allowance stops growing where this many senders, each using all of it, would fill a rank's budget.
constexpr std::size_t busy_senders_per_budget = 8;
// An allowance doubles if a quarter of it is used in a round, and halves if less than a sixteenth is. The gap
// keeps steady traffic from making it swing.
constexpr std::size_t busy_allowance_divisor = 4;
constexpr std::size_t idle_allowance_divisor = 16;

}  // namespace

Batcher::Batcher(Transport& transport, std::size_t budget)
    : transport_(transport),
      peer_of_rank_(static_cast<std::size_t>(transport.size())),
      least_allowance_(std::max(budget / peer_of_rank_.size(), smallest_allowance_bytes)),
      most_allowance_(std::max(budget / busy_senders_per_budget, least_allowance_)) {}

// Bytes count only once they are posted, so a batch must leave well before it could use up the allowance.
void Batcher::Peer::set_allowance(std::size_t bytes) {
    allowance = bytes;
    batch_limit = std::min(most_batch_bytes, allowance / 2);
}

Batcher::Peer& Batcher::add_peer(int rank) {
    const std::vector<int>& host = transport_.host_ranks();
    const bool is_on_this_host = std::binary_search(host.begin(), host.end(), rank);
    Peer& peer = peers_.emplace_back();
    peer.most_batch_bytes = is_on_this_host ? host_batch_bytes : network_batch_bytes;
    peer.set_allowance(least_allowance_);
    peer_of_rank_[static_cast<std::size_t>(rank)] = &peer;
    return peer;
}

/// Leaves the batch with only the place for its header, and with capacity for a record after that.
void Batcher::start_batch(int to, Tag tag, std::size_t record_size) {
    Bytes& batch = peer_of_rank_[static_cast<std::size_t>(to)]->batches[static_cast<std::size_t>(tag)];
    if (batch.empty()) {
        open_.push_back({to, tag});
    } else {
        post(to, tag);
    }
    batch.extend(sizeof(Header) + record_size);
    batch.drop_back(record_size);
}

void Batcher::post(int to, Tag tag) {
    Peer& peer = *peer_of_rank_[static_cast<std::size_t>(to)];
    Bytes& batch = peer.batches[static_cast<std::size_t>(tag)];
    LW_INVARIANT(batch.size() >= sizeof(Header), "only a batch that was started is posted");
    std::memcpy(batch.data(), header_.data(), sizeof(Header));
    transport_.post(to, tag, batch);

    peer.unacknowledged += batch.size();
    update_pressure_and_room(peer);
    // One huge record must not pin its buffer.
    if (batch.size() > network_batch_bytes) batch = {};
    batch.clear();
}

void Batcher::flush() {
    for (const OpenBatch& batch : open_) post(batch.to, batch.tag);
    open_.clear();
}

void Batcher::mark() {
    for (Peer& peer : peers_) peer.marked = peer.unacknowledged;
}

// Only the peers that were in use in this round limit the room. The small allowance of a quiet peer need not
// hold the others back: it can get no more than a batch beyond its allowance before `post` counts it again.
void Batcher::acknowledge(bool is_crowded) {
    pressure_ = 0;
    room_ = least_allowance_;
    bool has_peer_in_use = false;
    for (Peer& peer : peers_) {
        LW_INVARIANT(peer.marked <= peer.unacknowledged, "no more is acknowledged than was sent");
        const bool was_in_use = peer.unacknowledged > 0;
        peer.set_allowance(next_allowance(peer, is_crowded));
        peer.unacknowledged -= peer.marked;
        peer.marked = 0;
        if (!was_in_use) continue;
        if (!has_peer_in_use) room_ = peer.allowance;
        has_peer_in_use = true;
        update_pressure_and_room(peer);
    }
}

std::size_t Batcher::next_allowance(const Peer& peer, bool is_crowded) const {
    const std::size_t used = peer.unacknowledged;
    if (is_crowded || used < peer.allowance / idle_allowance_divisor) {
        return std::max(peer.allowance / 2, least_allowance_);
    }
    if (used >= peer.allowance / busy_allowance_divisor) return std::min(2 * peer.allowance, most_allowance_);
    return peer.allowance;
}

void Batcher::update_pressure_and_room(const Peer& peer) {
    const double share_used = static_cast<double>(peer.unacknowledged) / static_cast<double>(peer.allowance);
    pressure_ = std::max(pressure_, share_used);
    const std::size_t unused = peer.allowance - std::min(peer.allowance, peer.unacknowledged);
    room_ = std::min(room_, unused);
}

}  // namespace lazywarp::comm
