#pragma once

#include <functional>
#include <utility>
#include <vector>

#include "comm/transport.hpp"

namespace lazywarp::comm {

/// A rank's place in the tree, rooted at rank 0, along which all collective work flows.
struct Tree {
    /// More children make the tree lower, but give each parent more messages to handle.
    static constexpr int fan_out = 8;

    explicit Tree(const Transport& transport);

    bool is_root() const { return parent < 0; }

    /// It is -1 at the root.
    int parent;
    std::vector<int> children;
    /// The number of hops from the root to the deepest rank.
    int height = 0;
};

/// Merges the second argument into the first. The order in which ranks are merged must not matter.
using Combine = std::function<void(Bytes&, ByteView)>;

/// Collective: all ranks' bytes combined, valid on rank 0.
Bytes reduce(Transport& transport, Bytes bytes, const Combine& combine);
/// Collective: rank 0's bytes.
Bytes broadcast(Transport& transport, Bytes bytes);
/// Collective: all ranks' bytes end to end, valid on rank 0.
Bytes concatenate(Transport& transport, Bytes bytes);
/// Collective: sends `parcels[r]` to rank r. All ranks must give the same number of parcels, which may be
/// less than the number of ranks. Returns the parcels for this rank end to end, in any order.
Bytes exchange(Transport& transport, const std::vector<Bytes>& parcels);
void barrier(Transport& transport);

/// Collective: a plain value combined over all ranks, valid on all. `combine(T& into, const T& other)` merges
/// two.
template <class T, class CombineValues>
T all_reduce(Transport& transport, const T& value, CombineValues combine) {
    Bytes total = reduce(transport, Bytes(detail::bytes_of(value)), [&](Bytes& into, ByteView other) {
        auto sum = ByteReader(into).get<T>();
        combine(sum, ByteReader(other).get<T>());
        into = Bytes(detail::bytes_of(sum));
    });
    total = broadcast(transport, std::move(total));
    return ByteReader(total).get<T>();
}

/// Collective: whether `condition` holds on any rank.
inline bool any(Transport& transport, bool condition) {
    return all_reduce(transport, condition, [](bool& into, bool other) { into = into || other; });
}

}  // namespace lazywarp::comm
