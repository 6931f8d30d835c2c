#include "comm/host_rings.hpp"

#include <bit>

#include "comm/invariant.hpp"

namespace lazywarp::comm {
namespace {

constexpr std::size_t line_words = 8;
/// A head is the size in bytes, above 16 bits that are the tag plus one.
constexpr int size_shift = 16;
/// The rest of the ring is unused: go on at its start.
constexpr std::uint64_t wrap_head = 0xffff;

std::size_t ring_count_for(std::size_t members) {
    return std::min<std::size_t>({members - 1, 32, 8192 / members});
}

std::size_t ring_words_for(std::size_t members) {
    const std::size_t bytes = std::bit_floor((std::size_t{16} << 20) / (members * ring_count_for(members)));
    return std::min(bytes, std::size_t{128} << 10) / sizeof(std::uint64_t);
}

std::size_t words_of_piece(std::size_t bytes) {
    return 1 + (bytes + sizeof(std::uint64_t) - 1) / sizeof(std::uint64_t);
}

}  // namespace

std::size_t HostRings::words_for(std::size_t members) {
    const std::size_t rings = ring_count_for(members);
    return rings == 0 ? 0 : line_words + rings * (line_words + ring_words_for(members));
}

HostRings::HostRings(std::unique_ptr<Window> window, int rank)
    : window_(std::move(window)),
      ring_count_(ring_count_for(window_->members().size())),
      ring_words_(ring_words_for(window_->members().size())) {
    const std::vector<int>& members = window_->members();
    route_of_.resize(static_cast<std::size_t>(members.back()) + 1);
    for (std::size_t member = 0; member < members.size(); ++member)
        (members[member] == rank ? self_ : route_of_[static_cast<std::size_t>(members[member])].member) =
            member;
    incoming_.reserve(ring_count_);
}

std::uint64_t* HostRings::ring_at(std::size_t member, std::size_t index) const {
    return window_->shared(member) + line_words + index * (line_words + ring_words_);
}

bool HostRings::claim(int rank) {
    Route& route = route_of_[static_cast<std::size_t>(rank)];
    const std::size_t member = std::exchange(route.member, none);
    const std::uint64_t index = __atomic_fetch_add(window_->shared(member), 1, __ATOMIC_RELAXED);
    if (index >= ring_count_) return false;
    route.outgoing = &outgoing_.emplace_back(Outgoing{ring_at(member, index)});
    __atomic_store_n(route.outgoing->ring + 1, self_ + 1, __ATOMIC_RELEASE);
    return true;
}

void HostRings::find_new_senders() {
    while (incoming_.size() < ring_count_) {
        std::uint64_t* const ring = ring_at(self_, incoming_.size());
        const std::uint64_t writer = __atomic_load_n(ring + 1, __ATOMIC_ACQUIRE);
        if (writer == 0) return;
        incoming_.push_back({window_->members()[writer - 1], ring});
    }
}

bool HostRings::try_write(Outgoing& pair, int tag, ByteView bytes) const {
    const std::size_t words = words_of_piece(bytes.size());
    const std::size_t at = pair.written & (ring_words_ - 1);
    const std::size_t skipped = at + words > ring_words_ ? ring_words_ - at : 0;
    const std::uint64_t end = pair.written + skipped + words;
    if (end >= pair.known_free_until)
        pair.known_free_until = __atomic_load_n(pair.ring, __ATOMIC_ACQUIRE) + ring_words_;
    if (end >= pair.known_free_until) return false;

    std::uint64_t* ring = pair.ring + line_words;
    std::uint64_t* head = ring + (skipped > 0 ? 0 : at);
    if (!bytes.empty()) std::memcpy(head + 1, bytes.data(), bytes.size());
    __atomic_store_n(ring + (end & (ring_words_ - 1)), 0, __ATOMIC_RELAXED);
    __atomic_store_n(head, bytes.size() << size_shift | static_cast<std::uint64_t>(tag + 1),
                     __ATOMIC_RELEASE);
    if (skipped > 0) __atomic_store_n(ring + at, wrap_head, __ATOMIC_RELEASE);
    pair.written = end;
    return true;
}

void HostRings::post(int to, int tag, ByteView bytes) {
    LW_INVARIANT(bytes.size() <= most_piece_bytes(), "a piece fits its ring");
    Outgoing& pair = *route_of_[static_cast<std::size_t>(to)].outgoing;
    if (pair.backlog.empty() && try_write(pair, tag, bytes)) return;
    pair.backlog.emplace_back(tag, bytes);
    ++backlogged_;
}

bool HostRings::push() {
    const auto before = backlogged_;
    if (before == 0) return false;
    for (Outgoing& pair : outgoing_) {
        auto& backlog = pair.backlog;
        for (; !backlog.empty() && try_write(pair, backlog.front().first, backlog.front().second);
             --backlogged_)
            backlog.pop_front();
    }
    return backlogged_ < before;
}

std::optional<HostRings::Piece> HostRings::poll() {
    if (Incoming* done = std::exchange(last_read_, nullptr))
        __atomic_store_n(done->ring, done->read, __ATOMIC_RELEASE);
    find_new_senders();
    for (std::size_t left = incoming_.size(); left > 0; --left) {
        if (++next_incoming_ == incoming_.size()) next_incoming_ = 0;
        Incoming& pair = incoming_[next_incoming_];
        const std::uint64_t* ring = pair.ring + line_words;
        const std::uint64_t* at = ring + (pair.read & (ring_words_ - 1));
        std::uint64_t head = __atomic_load_n(at, __ATOMIC_ACQUIRE);
        if (head == 0) continue;
        if (head == wrap_head) {
            pair.read = (pair.read | (ring_words_ - 1)) + 1;
            head = __atomic_load_n(at = ring, __ATOMIC_ACQUIRE);
        }
        const ByteView bytes(reinterpret_cast<const std::byte*>(at + 1), head >> size_shift);
        // These lines are in the writer's cache. Asking for all at once overlaps the waits.
        for (std::size_t offset = 0; offset <= bytes.size(); offset += 64)
            __builtin_prefetch(bytes.data() + offset);
        pair.read += words_of_piece(bytes.size());
        last_read_ = &pair;
        return Piece{pair.rank, static_cast<int>(head & wrap_head) - 1, bytes};
    }
    return std::nullopt;
}

}  // namespace lazywarp::comm
