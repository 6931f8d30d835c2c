#include "comm/batcher.hpp"

namespace lazywarp::comm {
namespace {

// Just under the sizes beyond which Open MPI makes a sender wait for its receiver.
constexpr std::size_t host_batch_bytes = 4'000;
constexpr std::size_t network_batch_bytes = 60'000;

}  // namespace

Batcher::Batcher(Transport& transport, std::size_t budget)
    : transport_(transport),
      peers_(static_cast<std::size_t>(transport.size())),
      allowance_(std::max(budget / peers_.size(), std::size_t{256})) {}

Batcher::Peer& Batcher::add_peer(int rank) {
    const std::vector<int>& host = transport_.host_ranks();
    const bool is_near = std::binary_search(host.begin(), host.end(), rank);
    Peer& peer = in_use_.emplace_back();
    peer.batch_limit = std::min(is_near ? host_batch_bytes : network_batch_bytes, allowance_ / 2);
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
    std::memcpy(batch.data(), header_.data(), sizeof(Header));
    transport_.post(to, tag, batch);

    peer.unacknowledged += batch.size();
    most_unacknowledged_ = std::max(most_unacknowledged_, peer.unacknowledged);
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

void Batcher::acknowledge() {
    most_unacknowledged_ = 0;
    for (Peer& peer : in_use_) {
        peer.unacknowledged -= std::exchange(peer.marked, 0);
        most_unacknowledged_ = std::max(most_unacknowledged_, peer.unacknowledged);
    }
}

}  // namespace lazywarp::comm
