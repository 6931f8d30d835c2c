#include "models/name_table.hpp"

#include <algorithm>
#include <bit>
#include <utility>

namespace lazywarp::models {
namespace {

constexpr std::uint64_t hashed_bit = std::uint64_t{1} << 63;

/// A short name itself, behind a 1, or else its hash.
std::uint64_t key_of(std::string_view name) {
    if (name.size() >= sizeof(std::uint64_t)) return std::hash<std::string_view>()(name) | hashed_bit;
    std::uint64_t key = 1;
    for (const char c : name) key = key << 8 | static_cast<std::uint8_t>(c);
    return key;
}

}  // namespace

std::size_t NameTable::home_of(std::uint64_t key) const {
    constexpr std::uint64_t odd = 0x9e3779b97f4a7c15;
    key *= odd;
    return (key ^ key >> 32) * odd >> (64 - std::countr_zero(slots_.size()));
}

std::size_t NameTable::slot_of(std::string_view name, std::uint64_t key) const {
    for (std::size_t at = home_of(key);; at = (at + 1) & (slots_.size() - 1)) {
        const Slot& slot = slots_[at];
        if (slot.key == 0 || (slot.key == key && (key < hashed_bit || (*this)[slot.number] == name)))
            return at;
    }
}

void NameTable::prefetch(std::string_view name) const { __builtin_prefetch(&slots_[home_of(key_of(name))]); }

std::optional<std::uint32_t> NameTable::find(std::string_view name) const {
    const Slot& slot = slots_[slot_of(name, key_of(name))];
    return slot.key != 0 ? std::optional(slot.number) : std::nullopt;
}

std::uint32_t NameTable::add(std::string_view name) {
    if (size() > slots_.size() / 8 * 5) grow();
    const std::uint64_t key = key_of(name);
    Slot& slot = slots_[slot_of(name, key)];
    if (slot.key == 0) {
        slot = {key, size()};
        starts_.push_back(text_.append(name).size());
    }
    return slot.number;
}

LargeVector<std::uint32_t> NameTable::sort() {
    LargeVector<Slot> slots = std::exchange(slots_, {});
    std::erase_if(slots, [](const Slot& slot) { return slot.key == 0; });
    std::sort(slots.begin(), slots.end(), [&](const Slot& a, const Slot& b) {
        if (a.key < hashed_bit || b.key < hashed_bit) return a.key < b.key;
        const std::string_view first = (*this)[a.number];
        const std::string_view second = (*this)[b.number];
        return first.size() != second.size() ? first.size() < second.size() : first < second;
    });
    LargeVector<std::uint32_t> numbers(size());
    NameTable sorted;
    sorted.text_.reserve(text_.size());
    sorted.starts_.reserve(starts_.size());
    for (const Slot& slot : slots) {
        numbers[slot.number] = sorted.size();
        sorted.starts_.push_back(sorted.text_.append((*this)[slot.number]).size());
    }
    *this = std::move(sorted);
    return numbers;
}

void NameTable::grow() {
    for (const Slot& old : std::exchange(slots_, LargeVector<Slot>(2 * slots_.size()))) {
        if (old.key == 0) continue;
        std::size_t at = home_of(old.key);
        while (slots_[at].key != 0) at = (at + 1) & (slots_.size() - 1);
        slots_[at] = old;
    }
}

}  // namespace lazywarp::models
