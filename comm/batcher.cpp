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
      allowance_(std::max(budget / peers_.size(), std::size_t{256})) {
    for (Peer& peer : peers_) peer.batch_limit = std::min(network_batch_bytes, allowance_ / 2);
    for (const int rank : transport.host_ranks())
        peers_[static_cast<std::size_t>(rank)].batch_limit = std::min(host_batch_bytes, allowance_ / 2);
}

void Batcher::start_batch(int to, Tag tag, std::size_t size) {
    Bytes& batch = peers_[static_cast<std::size_t>(to)].batches[static_cast<std::size_t>(tag)];
    if (batch.empty()) {
        open_.emplace_back(to, tag);
    } else {
        post(to, tag);
    }
    batch.extend(sizeof(Header) + size);
    batch.drop_back(size);
}

void Batcher::post(int to, Tag tag) {
    Peer& peer = peers_[static_cast<std::size_t>(to)];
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
    for (Peer& peer : peers_) peer.marked = peer.unacknowledged;
}

void Batcher::acknowledge() {
    most_unacknowledged_ = 0;
    for (Peer& peer : peers_) {
        peer.unacknowledged -= std::exchange(peer.marked, 0);
        most_unacknowledged_ = std::max(most_unacknowledged_, peer.unacknowledged);
    }
}

}  // namespace lazywarp::comm
