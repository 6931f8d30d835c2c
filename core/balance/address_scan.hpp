#pragma once

#include <lazywarp/detail/kind.hpp>
#include <optional>
#include <vector>

namespace lazywarp::detail {

/// Looks for pointers in plain objects and events. A model may keep one, to its constants say, but it would
/// mean nothing on another rank. A number can look like one, which then costs speed and never the answer.
class AddressScan {
public:
    AddressScan() : types_(kind_count()) {}

    void look_at(Kind kind, ByteView value) {
        Type& type = types_[kind];
        ++type.values;
        for (std::size_t index = 0; index < value.size() / sizeof(std::uintptr_t); ++index) {
            const auto word = ByteReader(value.subspan(index * sizeof(std::uintptr_t))).get<std::uintptr_t>();
            if (word < lowest || word >= highest) continue;
            if (index >= type.words.size()) type.words.resize(index + 1);
            count(word, type.words[index]);
        }
    }

    /// A type that has more addresses at one offset than chance explains.
    std::optional<Kind> suspect() const;

private:
    /// Of the words at one offset in one type.
    struct Tally {
        std::size_t addresses = 0;
        /// Addresses that could as well be a count, or a pair of ids.
        std::size_t doubtful = 0;
        /// Words of the size of an address, where nothing is mapped.
        std::size_t numbers = 0;
    };

    struct Type {
        std::size_t values = 0;
        std::vector<Tally> words;
    };

    /// Of a program's own memory.
    static constexpr std::uint64_t lowest = 0x10000;
    static constexpr std::uint64_t highest = std::uint64_t{1} << 48;

    bool is_mapped(std::uintptr_t word);
    void count(std::uint64_t word, Tally& tally);

    std::vector<std::uintptr_t> edges_;  // each mapping's start and end, once a word has needed them
    std::vector<Type> types_;            // by kind
};

}  // namespace lazywarp::detail
