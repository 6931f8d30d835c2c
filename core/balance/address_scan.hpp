#pragma once

#include <lazywarp/detail/event.hpp>
#include <optional>
#include <vector>

namespace lazywarp::detail {

/// Looks for pointers in plain objects and events. A model may keep one, to its constants say, but it would
/// mean nothing on another rank. A number can look like one, which then costs speed and never the answer.
class AddressScan {
public:
    AddressScan();

    void look_at(Kind kind, ByteView value) {
        ++tallies_[kind].values;
        for (std::size_t at = 0; at + sizeof(std::uintptr_t) <= value.size(); at += sizeof(std::uintptr_t)) {
            std::uintptr_t word = 0;
            std::memcpy(&word, &value[at], sizeof word);
            if (word - lowest < highest - lowest && is_mapped(word)) return count(tallies_[kind], word);
        }
    }

    /// A type that has any or, of the doubtful ones, more than chance explains.
    std::optional<Kind> suspect() const;

private:
    struct Tally {
        std::size_t values = 0;
        std::size_t likely = 0;
        /// Addresses that could as well be a count, or a pair of ids.
        std::size_t doubtful = 0;
    };

    /// Of a program's own memory.
    static constexpr std::uint64_t lowest = 0x10000;
    static constexpr std::uint64_t highest = std::uint64_t{1} << 48;

    bool is_mapped(std::uintptr_t word);
    static void count(Tally& tally, std::uint64_t word);

    std::vector<std::uintptr_t> edges_;  // each mapping's start and end, once a word has needed them
    std::vector<Tally> tallies_;         // by kind
};

}  // namespace lazywarp::detail
