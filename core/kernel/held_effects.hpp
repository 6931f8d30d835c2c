#pragma once

#include <algorithm>
#include <cstddef>
#include <lazywarp/detail/bytes.hpp>
#include <lazywarp/detail/key.hpp>
#include <utility>
#include <vector>

namespace lazywarp::detail {

/// Effects of committed events that wait to be carried out in the order of those events' keys. Events do not
/// commit in that order: each rank commits its own, and a rank may run a window object by object.
///
/// Each effect is stored as a key and its sized content. So the bytes that are taken from several ranks can
/// be joined end to end, and then read with `for_each` or `in_order`.
class HeldEffects {
public:
    bool empty() const { return bytes_.empty(); }
    std::size_t bytes() const { return bytes_.size(); }
    void add(const Key& key, ByteView content) {
        put(bytes_, key);
        put_sized(bytes_, content);
    }

    /// Removes and returns the effects whose keys are before `bound`.
    Bytes take_before(const Key& bound) {
        HeldEffects due;
        HeldEffects kept;
        for_each(bytes_, [&](const Key& key, ByteView content) {
            if (key < bound) {
                due.add(key, content);
            } else {
                kept.add(key, content);
            }
        });
        bytes_ = std::move(kept.bytes_);
        return std::move(due.bytes_);
    }
    Bytes take_all() { return std::exchange(bytes_, {}); }

    /// Calls `visit(key, content)` for each effect that has been taken, in the order in which they lie.
    template <class Visitor>
    static void for_each(ByteView taken, Visitor visit) {
        for (ByteReader in(taken); !in.empty();) {
            const auto key = in.get<Key>();
            const ByteView content = in.get_sized();
            visit(key, content);
        }
    }

    /// The same in the order of keys. The effects of one event keep their order.
    template <class Visitor>
    static void in_order(ByteView taken, Visitor visit) {
        std::vector<Entry> entries;
        for_each(taken, [&](const Key& key, ByteView content) { entries.push_back({key, content}); });
        std::stable_sort(entries.begin(), entries.end(),
                         [](const Entry& a, const Entry& b) { return a.key < b.key; });
        for (const Entry& entry : entries) visit(entry.key, entry.content);
    }

private:
    struct Entry {
        Key key;
        ByteView content;
    };

    Bytes bytes_;
};

}  // namespace lazywarp::detail
