#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "models/large_vector.hpp"

namespace lazywarp::models {

/// Numbers the names in a file from 0, in the order of their first appearance.
///
/// A file may name a hundred million things, so a look-up is to cost one cache miss, which `prefetch` hides:
/// the table is open, and a short name lies in its slot.
class NameTable {
public:
    std::uint32_t add(std::string_view name);
    std::optional<std::uint32_t> find(std::string_view name) const;
    /// For a name that is about to be added.
    void prefetch(std::string_view name) const;

    std::uint32_t size() const { return static_cast<std::uint32_t>(starts_.size() - 1); }
    std::string_view operator[](std::uint32_t number) const {
        return {text_.data() + starts_[number], text_.data() + starts_[number + 1]};
    }

    /// Renumbers the names, by length and then by their bytes, and returns the new number for each old one.
    /// Neither `add` nor `find` may follow.
    LargeVector<std::uint32_t> sort();

private:
    struct Slot {
        std::uint64_t key = 0;  // 0 if it is free
        std::uint32_t number = 0;
    };

    std::size_t home_of(std::uint64_t key) const;
    std::size_t slot_of(std::string_view name, std::uint64_t key) const;
    void grow();

    LargeVector<Slot> slots_{16};
    std::string text_;
    std::vector<std::size_t> starts_{0};
};

}  // namespace lazywarp::models
