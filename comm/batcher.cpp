#include "comm/batcher.hpp"

#include "comm/invariant.hpp"

namespace lazywarp::comm {
namespace {

// Just under the sizes beyond which Open MPI makes a sender wait for its receiver.
constexpr std::size_t host_batch_bytes = 4'000;
constexpr std::size_t network_batch_bytes = 60'000;

}  // namespace

Batcher::Batcher(Transport& transport, std::size_t budget)
    : transport_(transport),
      peers_(static_cast<std::size_t>(transport.size())),
      least_allowance_(std::max(budget / peers_.size(), std::size_t{256})),
      most_allowance_(std::max(budget / 8, least_allowance_)) {}

Batcher::Peer& Batcher::add_peer(int rank) {
    const std::vector<int>& host = transport_.host_ranks();
    const bool is_near = std::binary_search(host.begin(), host.end(), rank);
    Peer& peer = in_use_.emplace_back();
    peer.most_batch_bytes = is_near ? host_batch_bytes : network_batch_bytes;
    peer.allowance = least_allowance_;
    peer.batch_limit = std::min(peer.most_batch_bytes, peer.allowance / 2);
    return *(peers_[static_cast<std::size_t>(rank)] = &peer);
}

void Batcher::start_batch(int to, Tag tag, std::size_t size) {
    Bytes& batch = peers_[static_cast<std::size_t>(to)]->batches[static_cast<std::size_t>(tag)];
    if (batch.empty()) {
        open_.emplace_back(to, tag);
    } else {
        post(to, tag);
    }
    batch.extend(sizeof(Header) + size);
    batch.drop_back(size);
}

void Batcher::post(int to, Tag tag) {
    Peer& peer = *peers_[static_cast<std::size_t>(to)];
    Bytes& batch = peer.batches[static_cast<std::size_t>(tag)];
    LW_INVARIANT(batch.size() >= sizeof(Header), "only a batch that was started is posted");
    std::memcpy(batch.data(), header_.data(), sizeof(Header));
    transport_.post(to, tag, batch);

    peer.unacknowledged += batch.size();
    weigh(peer);
    if (batch.size() > network_batch_bytes) batch = {};  // one huge record must not pin its buffer
    batch.clear();
}

void Batcher::flush() {
    for (const auto& [to, tag] : open_) post(to, tag);
    open_.clear();
}

void Batcher::mark() {
    for (Peer& peer : in_use_) peer.marked = peer.unacknowledged;
}

// A destination that has had nothing since the last acknowledgement does not hold the others back: it can get
// no more than a batch beyond its allowance before it is weighed.
void Batcher::acknowledge(bool is_crowded) {
    pressure_ = 0;
    room_ = least_allowance_;
    bool is_first = true;
    for (Peer& peer : in_use_) {
        LW_INVARIANT(peer.marked <= peer.unacknowledged, "no more is acknowledged than was sent");
        const std::size_t used = peer.unacknowledged;
        if (is_crowded || used < peer.allowance / 16) {
            peer.allowance = std::max(peer.allowance / 2, least_allowance_);
        } else if (used >= peer.allowance / 4) {
            peer.allowance = std::min(2 * peer.allowance, most_allowance_);
        }
        peer.batch_limit = std::min(peer.most_batch_bytes, peer.allowance / 2);
        peer.unacknowledged -= std::exchange(peer.marked, 0);
        if (used == 0) continue;
        if (std::exchange(is_first, false)) room_ = peer.allowance;
        weigh(peer);
    }
}

void Batcher::weigh(const Peer& peer) {
    pressure_ =
        std::max(pressure_, static_cast<double>(peer.unacknowledged) / static_cast<double>(peer.allowance));
    room_ = std::min(room_, peer.allowance - std::min(peer.allowance, peer.unacknowledged));
}

}  // namespace lazywarp::comm
