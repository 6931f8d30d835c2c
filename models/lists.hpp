#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <numeric>
#include <span>
#include <utility>

#include "models/large_vector.hpp"

namespace lazywarp::models {

/// A list for each of the keys 0, 1, 2, ..., end to end in one array: the edges of a graph, by vertex.
template <class T>
class Lists {
public:
    Lists() = default;

    /// `enumerate(add)` calls `add(key, item)` for all items. It runs twice, to count and to fill.
    template <class Enumerator>
    Lists(std::size_t keys, Enumerator enumerate) : starts_(keys + 2) {
        in_batches(enumerate, [&](std::span<Entry> batch) {
            for (const Entry& entry : batch) ++starts_[entry.key + 2];
        });
        std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
        items_.resize(starts_.back());
        in_batches(enumerate, [&](std::span<Entry> batch) {
            for (Entry& entry : batch) __builtin_prefetch(&items_[entry.key = starts_[entry.key + 1]++], 1);
            for (const Entry& entry : batch) items_[entry.key] = entry.item;
        });
        starts_.pop_back();
    }

    std::size_t keys() const { return starts_.size() - 1; }
    std::size_t items() const { return items_.size(); }
    std::span<const T> operator[](std::size_t key) const {
        return {items_.data() + starts_[key], items_.data() + starts_[key + 1]};
    }

    /// Adds a key with an empty list, or an item to the last list.
    void add_key() { starts_.push_back(starts_.back()); }
    void add_item(const T& item) {
        items_.push_back(item);
        ++starts_.back();
    }

    /// Sorts each list, and drops its repeats.
    void make_sets() {
        std::uint32_t kept = 0;
        for (std::size_t key = 0; key < keys(); ++key) {
            T* const first = items_.data() + starts_[key];
            T* const last = items_.data() + starts_[key + 1];
            std::sort(first, last);
            starts_[key] = kept;
            for (const T& item : std::span(first, std::unique(first, last))) items_[kept++] = item;
        }
        items_.resize(starts_.back() = kept);
    }

private:
    struct Entry {
        std::size_t key;
        T item;
    };

    /// Keys come in no order, and in a batch their cache misses overlap.
    template <class Enumerator, class Taker>
    void in_batches(Enumerator& enumerate, Taker take) {
        std::array<Entry, 256> batch{};
        std::size_t count = 0;
        enumerate([&](std::size_t key, const T& item) {
            __builtin_prefetch(&starts_[key + 1], 1);
            batch[count++] = {key, item};
            if (count == batch.size()) take(std::span(batch.data(), std::exchange(count, 0)));
        });
        take(std::span(batch.data(), count));
    }

    LargeVector<std::uint32_t> starts_{0};
    LargeVector<T> items_;
};

}  // namespace lazywarp::models
