#pragma once

#include <algorithm>
#include <bit>
#include <lazywarp/lazywarp.hpp>
#include <vector>

namespace lazywarp::fabric {

/// The packets of a flow that have come, or have been acknowledged, in any order. It keeps a bit only for
/// those from the first that is missing on.
class PacketSet {
public:
    std::uint64_t first_missing() const {
        return words_.empty() ? first_ : first_ + static_cast<std::uint64_t>(std::countr_one(words_.front()));
    }

    bool contains(std::uint64_t number) const {
        if (number < first_) return true;
        const std::uint64_t word = (number - first_) / bits_in_a_word;
        return word < words_.size() && (words_[word] & bit_of(number)) != 0;
    }

    /// False if it was there already.
    bool insert(std::uint64_t number) {
        if (contains(number)) return false;
        const std::uint64_t word = (number - first_) / bits_in_a_word;
        if (word >= words_.size()) words_.resize(word + 1);
        words_[word] |= bit_of(number);

        const auto is_full = [](std::uint64_t bits) { return bits == ~std::uint64_t{0}; };
        const auto first_open = std::ranges::find_if_not(words_, is_full);
        first_ += bits_in_a_word * static_cast<std::uint64_t>(first_open - words_.begin());
        words_.erase(words_.begin(), first_open);
        return true;
    }

    LW_MEMBERS(first_, words_)

private:
    static constexpr std::uint64_t bits_in_a_word = 64;

    static std::uint64_t bit_of(std::uint64_t number) { return std::uint64_t{1} << number % bits_in_a_word; }

    /// The packet of the first bit. It is a multiple of `bits_in_a_word`.
    std::uint64_t first_ = 0;
    std::vector<std::uint64_t> words_;
};

}  // namespace lazywarp::fabric
