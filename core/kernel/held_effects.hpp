#pragma once

#include <algorithm>
#include <lazywarp/detail/bytes.hpp>
#include <lazywarp/detail/key.hpp>
#include <vector>

namespace lazywarp::detail {

/// Committed effects that wait to be let out in the order of their events. Each is a key and sized bytes.
class HeldEffects {
public:
    bool empty() const { return bytes_.empty(); }
    std::size_t bytes() const { return bytes_.size(); }
    void add(const Key& key, ByteView content) {
        put(bytes_, key);
        put_sized(bytes_, content);
    }

    /// The bytes that it returns may be joined with those of other ranks.
    Bytes take_before(const Key& bound) {
        HeldEffects due;
        HeldEffects kept;
        for_each(bytes_, [&](const Key& key, ByteView content) {
            HeldEffects& out = key < bound ? due : kept;
            out.add(key, content);
        });
        bytes_ = std::move(kept.bytes_);
        return std::move(due.bytes_);
    }

    Bytes take_all() { return std::exchange(bytes_, {}); }

    /// Calls `visit(key, content)` for what has been taken.
    template <class Visitor>
    static void for_each(ByteView taken, Visitor visit) {
        for (ByteReader in(taken); !in.empty();) {
            const auto key = in.get<Key>();
            visit(key, in.get_sized());
        }
    }

    /// The same in the order of keys. The effects of one event keep their order.
    template <class Visitor>
    static void in_order(ByteView taken, Visitor visit) {
        std::vector<std::pair<Key, ByteView>> sorted;
        for_each(taken, [&](const Key& key, ByteView content) { sorted.emplace_back(key, content); });
        std::stable_sort(sorted.begin(), sorted.end(),
                         [](const auto& a, const auto& b) { return a.first < b.first; });
        for (const auto& [key, content] : sorted) visit(key, content);
    }

private:
    Bytes bytes_;
};

}  // namespace lazywarp::detail
