#pragma once

#include <bit>
#include <ostream>

#include "core/engine/fault.hpp"
#include "core/model/mix.hpp"

#include "core/trace/journal.hpp"

namespace lazywarp::detail {

/// Commits events for every engine: counts them, adds them to the digest and the trace, and lets their
/// effects out.
class Ledger {
public:
    struct Totals {
        std::uint64_t committed = 0;
        /// A sum of hashes, so the order of commits is free.
        std::uint64_t digest = 0;
        Time last_time = 0;

        void fold(const Totals& other);
    };

    /// `journal` is null without a trace.
    Ledger(Journal* journal, std::ostream& out) : journal_(journal), out_(out) {}

    void commit(const Event& event) {
        ++totals_.committed;
        totals_.digest += hash(event);
        totals_.last_time = std::max(totals_.last_time, event.time);
        if (journal_ != nullptr) journal_->add_event(event);
    }

    void commit_effects(const Key& key, ByteView effects);

    /// Prints the committed lines, for a rank that has all of them.
    void print_own();
    /// Collective: prints all ranks' lines before `bound` on rank 0, in the order of their keys.
    void print_all(comm::Transport& transport, const Key& bound = Key::never());
    bool has_lines() const { return !lines_.empty(); }

    const Totals& totals() const { return totals_; }

private:
    static std::uint64_t hash(const Event& event) {
        const std::uint64_t place = mix(std::bit_cast<std::uint64_t>(event.time)) +
                                    (std::uint64_t{event.sender} << 32 | event.target);
        return mix(mix(place) + std::rotl(event.count(), 32) + event.depth);
    }
    void print(ByteView lines);

    Journal* journal_;
    std::ostream& out_;
    Totals totals_;
    Bytes lines_;  // each a key and a text
};

}  // namespace lazywarp::detail
