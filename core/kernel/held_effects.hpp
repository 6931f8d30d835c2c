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
    void add(const Key& key, ByteView content) {
        put(bytes_, key);
        put_sized(bytes_, content);
    }

    /// The bytes that it returns may be joined with those of other ranks.
    Bytes take_before(const Key& bound) {
        HeldEffects due;
        HeldEffects kept;
        for (ByteReader in(bytes_); !in.empty();) {
            const auto key = in.get<Key>();
            HeldEffects& out = key < bound ? due : kept;
            out.add(key, in.get_sized());
        }
        bytes_ = std::move(kept.bytes_);
        return std::move(due.bytes_);
    }

    /// Calls `visit(key, content)` for what has been taken. The effects of one event keep their order.
    template <class Visitor>
    static void in_order(ByteView taken, Visitor visit) {
        std::vector<std::pair<Key, ByteView>> sorted;
        for (ByteReader in(taken); !in.empty();) {
            const auto key = in.get<Key>();
            sorted.emplace_back(key, in.get_sized());
        }
        std::stable_sort(sorted.begin(), sorted.end(),
                         [](const auto& a, const auto& b) { return a.first < b.first; });
        for (const auto& [key, content] : sorted) visit(key, content);
    }

private:
    Bytes bytes_;
};

}  // namespace lazywarp::detail
