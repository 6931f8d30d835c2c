#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <lazywarp/summary.hpp>

namespace lazywarp::detail {

/// Describes one of the counters in the `Summary`.
struct Counter {
    /// How the ranks' values combine.
    enum class Combine : std::uint8_t { sum, largest };

    /// Its name in the JSON.
    const char* key;
    std::uint64_t Summary::*member;
    Combine combine = Combine::sum;
};

/// The summary's counters, in the order of its JSON. A new one needs its member and a row here.
inline constexpr std::array counter_table{
    Counter{"committed", &Summary::committed},
    Counter{"processed", &Summary::processed},
    Counter{"rolled_back", &Summary::rolled_back},
    Counter{"rollbacks", &Summary::rollbacks},
    Counter{"restores_by_copy", &Summary::restores_by_copy},
    Counter{"restores_by_undo", &Summary::restores_by_undo},
    Counter{"restores_by_coasting", &Summary::restores_by_coasting},
    Counter{"slipped_in", &Summary::slipped_in},
    Counter{"committed_at_once", &Summary::committed_at_once},
    Counter{"cancelled_rma", &Summary::cancelled_rma},
    Counter{"cancelled_messages", &Summary::cancelled_messages},
    Counter{"children_kept", &Summary::children_kept},
    Counter{"cancelbacks", &Summary::cancelbacks},
    Counter{"null_messages", &Summary::null_messages},
    Counter{"deadlocks", &Summary::deadlocks, Counter::Combine::largest},
    Counter{"most_backups", &Summary::most_backups, Counter::Combine::largest},
    Counter{"gvt_rounds", &Summary::gvt_rounds, Counter::Combine::largest},
    Counter{"migrations", &Summary::migrations},
    Counter{"migrations_ordinary", &Summary::migrations_ordinary},
    Counter{"migrations_aggressive", &Summary::migrations_aggressive},
    Counter{"stale_meetings", &Summary::stale_meetings},
    Counter{"objects_moved", &Summary::objects_moved},
    Counter{"rebalances", &Summary::rebalances, Counter::Combine::largest},
    Counter{"active_ranks", &Summary::active_ranks},
    Counter{"peak_memory_bytes", &Summary::peak_memory_bytes, Counter::Combine::largest},
};

/// What a rank counts during a run. A counter is named by the member of the summary that it ends up in, as in
/// `++counters[&Summary::rollbacks]`.
class Counters {
public:
    /// A counter's row in `counter_table`. The compiler looks it up, so this costs nothing at run time.
    struct Index {
        consteval Index(std::uint64_t Summary::*member) {
            while (counter_table[row].member != member) ++row;
        }
        std::size_t row = 0;
    };

    std::uint64_t& operator[](Index index) { return values_[index.row]; }
    std::uint64_t operator[](Index index) const { return values_[index.row]; }
    /// Sets a counter to `value`, if that is larger.
    void raise(Index index, std::uint64_t value) { values_[index.row] = std::max(values_[index.row], value); }

    /// Combines the counters of another rank or run with these. Of the members below, only the time of stalls
    /// is added.
    void merge(const Counters& other) {
        for (std::size_t row = 0; row < values_.size(); ++row) {
            if (counter_table[row].combine == Counter::Combine::sum) {
                values_[row] += other.values_[row];
            } else {
                values_[row] = std::max(values_[row], other.values_[row]);
            }
        }
        memory_stall_seconds += other.memory_stall_seconds;
    }

    static Counters of(const Summary& summary) {
        Counters counters;
        for (std::size_t row = 0; row < counter_table.size(); ++row) {
            counters.values_[row] = summary.*counter_table[row].member;
        }
        return counters;
    }
    void copy_to(Summary& summary) const {
        for (std::size_t row = 0; row < values_.size(); ++row) {
            summary.*counter_table[row].member = values_[row];
        }
    }

    // These are not in the summary. They serve the notes and the balancer, and `Effort` explains the first
    // four.
    double idle_seconds = 0;
    double ahead_seconds = 0;
    double state_seconds = 0;
    std::size_t pending_bytes = 0;
    /// How long the rank has waited for lack of memory.
    double memory_stall_seconds = 0;

private:
    std::array<std::uint64_t, counter_table.size()> values_{};
};

}  // namespace lazywarp::detail
