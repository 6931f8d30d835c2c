#include "comm/host_rings.hpp"

#include <algorithm>
#include <bit>
#include <cstring>

#include "comm/invariant.hpp"
#include "comm/shared_words.hpp"

namespace lazywarp::comm {
namespace {

constexpr std::size_t cache_line_words = cache_line_bytes / sizeof(std::uint64_t);

// Where the parts of a ring lie, in words from its start.
constexpr std::size_t ring_read_position = 0;
constexpr std::size_t ring_sender = 1;
constexpr std::size_t ring_buffer = cache_line_words;

// A head has the piece's size in bytes, above 16 bits that hold its tag plus one. So it is never zero.
constexpr int head_size_shift = 16;
constexpr std::uint64_t head_tag_mask = 0xffff;
/// A head which says that the rest of the buffer is unused, and the next piece lies at its start.
constexpr std::uint64_t wrap_head = 0xffff;

/// Each poll looks at every claimed ring, so their number is bounded.
constexpr std::size_t most_rings_per_rank = 32;
/// Shared memory may be scarce, as in a container. All buffers of a host share this much.
constexpr std::size_t host_buffer_bytes = std::size_t{16} << 20;
/// With this many, each buffer still has 2 KiB.
constexpr std::size_t most_rings_per_host = 8192;
/// A larger buffer needs a backlog less often, but takes more of the cache.
constexpr std::size_t most_buffer_bytes = std::size_t{128} << 10;

std::size_t ring_count_for(std::size_t members) {
    return std::min({members - 1, most_rings_per_rank, most_rings_per_host / members});
}

std::size_t buffer_words_for(std::size_t members) {
    const std::size_t rings = members * ring_count_for(members);
    const std::size_t bytes = std::min(std::bit_floor(host_buffer_bytes / rings), most_buffer_bytes);
    return bytes / sizeof(std::uint64_t);
}

/// The head, and the bytes rounded up to whole words.
std::size_t words_of_piece(std::size_t bytes) {
    return 1 + (bytes + sizeof(std::uint64_t) - 1) / sizeof(std::uint64_t);
}

std::uint64_t head_of_piece(int tag, std::size_t bytes) {
    return bytes << head_size_shift | static_cast<std::uint64_t>(tag + 1);
}

int tag_in_head(std::uint64_t head) { return static_cast<int>(head & head_tag_mask) - 1; }

}  // namespace

std::size_t HostRings::words_for(std::size_t members) {
    const std::size_t rings = ring_count_for(members);
    if (rings == 0) return 0;
    return cache_line_words + rings * (ring_buffer + buffer_words_for(members));
}

HostRings::HostRings(std::unique_ptr<Window> window, int rank)
    : window_(std::move(window)),
      ring_count_(ring_count_for(window_->members().size())),
      buffer_words_(buffer_words_for(window_->members().size())) {
    const std::vector<int>& members = window_->members();
    route_of_rank_.resize(static_cast<std::size_t>(members.back()) + 1);
    for (std::size_t member = 0; member < members.size(); ++member) {
        if (members[member] == rank) {
            self_ = member;
        } else {
            route_of_rank_[static_cast<std::size_t>(members[member])].untried_member = member;
        }
    }
    incoming_.reserve(ring_count_);
}

std::uint64_t* HostRings::ring_at(std::size_t member, std::size_t index) const {
    return window_->shared(member) + cache_line_words + index * (ring_buffer + buffer_words_);
}

void HostRings::claim_ring(Route& route) {
    const std::size_t owner = route.untried_member;
    route.untried_member = no_member;
    std::uint64_t* const claims = window_->shared(owner);
    const std::uint64_t index = fetch_and_increment(claims);
    if (index >= ring_count_) return;
    route.outgoing = &outgoing_.emplace_back(Outgoing{ring_at(owner, index)});
    store_release(route.outgoing->ring + ring_sender, self_ + 1);
}

/// Returns false, and writes nothing, if the ring has no room for the piece.
bool HostRings::try_write(Outgoing& outgoing, int tag, ByteView bytes) const {
    const std::size_t words = words_of_piece(bytes.size());
    const std::size_t watched = index_in_buffer(outgoing.written);
    const bool wraps = watched + words > buffer_words_;
    const std::size_t skipped = wraps ? buffer_words_ - watched : 0;
    // The word at `end` must be free too, as it is cleared.
    const std::uint64_t end = outgoing.written + skipped + words;
    if (end >= outgoing.known_free_until) {
        outgoing.known_free_until = load_acquire(outgoing.ring + ring_read_position) + buffer_words_;
        if (end >= outgoing.known_free_until) return false;
    }

    // The word that the owner watches is stored last.
    std::uint64_t* const buffer = outgoing.ring + ring_buffer;
    std::uint64_t* const head = wraps ? buffer : buffer + watched;
    if (!bytes.empty()) std::memcpy(head + 1, bytes.data(), bytes.size());
    store_word(buffer + index_in_buffer(end), 0);
    store_release(head, head_of_piece(tag, bytes.size()));
    if (wraps) store_release(buffer + watched, wrap_head);
    outgoing.written = end;
    return true;
}

void HostRings::post(int to, int tag, ByteView bytes) {
    LW_INVARIANT(bytes.size() <= most_piece_bytes(), "a piece fits its ring");
    Outgoing& outgoing = *route_of_rank_[static_cast<std::size_t>(to)].outgoing;
    // A piece must not overtake the backlog.
    if (outgoing.backlog.empty()) {
        const bool is_written = try_write(outgoing, tag, bytes);
        if (is_written) return;
    }
    outgoing.backlog.push_back({tag, Bytes(bytes)});
    ++backlogged_;
}

bool HostRings::push() {
    const std::size_t backlogged_before = backlogged_;
    if (backlogged_before == 0) return false;
    for (Outgoing& outgoing : outgoing_) {
        while (!outgoing.backlog.empty()) {
            const WaitingPiece& piece = outgoing.backlog.front();
            const bool is_written = try_write(outgoing, piece.tag, piece.bytes);
            if (!is_written) break;
            outgoing.backlog.pop_front();
            --backlogged_;
        }
    }
    return backlogged_ < backlogged_before;
}

// Rings are claimed in order, so only the first without a known sender needs a look.
void HostRings::find_new_senders() {
    while (incoming_.size() < ring_count_) {
        std::uint64_t* const ring = ring_at(self_, incoming_.size());
        const std::uint64_t member_plus_one = load_acquire(ring + ring_sender);
        if (member_plus_one == 0) return;
        incoming_.push_back({window_->members()[member_plus_one - 1], ring});
    }
}

/// Lets the sender overwrite the piece that `poll` last returned.
void HostRings::release_last_piece() {
    if (unreleased_ == nullptr) return;
    store_release(unreleased_->ring + ring_read_position, unreleased_->read);
    unreleased_ = nullptr;
}

std::optional<Piece> HostRings::poll() {
    release_last_piece();
    find_new_senders();
    for (std::size_t left = incoming_.size(); left > 0; --left) {
        ++last_polled_;
        if (last_polled_ == incoming_.size()) last_polled_ = 0;
        Incoming& incoming = incoming_[last_polled_];
        const std::uint64_t* const buffer = incoming.ring + ring_buffer;
        const std::uint64_t* start = buffer + index_in_buffer(incoming.read);
        std::uint64_t head = load_acquire(start);
        if (head == 0) continue;
        if (head == wrap_head) {
            incoming.read += buffer_words_ - index_in_buffer(incoming.read);
            start = buffer;
            head = load_acquire(start);
        }
        const ByteView bytes(reinterpret_cast<const std::byte*>(start + 1), head >> head_size_shift);
        // These bytes are in the sender's cache. Asking for all of them at once overlaps the waits.
        for (std::size_t offset = 0; offset <= bytes.size(); offset += cache_line_bytes) {
            __builtin_prefetch(bytes.data() + offset);
        }
        incoming.read += words_of_piece(bytes.size());
        unreleased_ = &incoming;
        return Piece{incoming.sender, tag_in_head(head), bytes};
    }
    return std::nullopt;
}

}  // namespace lazywarp::comm
