#pragma once

#include <cstddef>
#include <lazywarp/detail/queue_set.hpp>
#include <unordered_map>
#include <utility>

namespace lazywarp::detail {

/// The annexes of one type's objects on one rank, by the address of the object's slot.
///
/// An annex is a `QueueSet` beside an object, in which the library keeps notes of its own. It is saved,
/// rolled back and moved with the object. Few objects need one, so annexes lie here and not in the slots.
class AnnexTable {
public:
    /// Null if the object has no annex. One that has been emptied is still found.
    QueueSet* find(const std::byte* slot) {
        if (annexes_.empty()) return nullptr;
        const auto found = annexes_.find(slot);
        return found != annexes_.end() ? &found->second : nullptr;
    }

    /// Gives an empty annex to an object that has none.
    QueueSet& add(const std::byte* slot, QueuePool& pool) {
        QueueSet& annex = annexes_[slot];
        annex.attach(&pool);
        return annex;
    }

    void erase(const std::byte* slot) { annexes_.erase(slot); }

    /// Lets the annex, if there is one, follow an object that has been copied to another slot.
    void relocate(const std::byte* from, const std::byte* to) {
        auto node = annexes_.extract(from);
        if (node.empty()) return;
        node.key() = to;
        annexes_.insert(std::move(node));
    }

private:
    std::unordered_map<const std::byte*, QueueSet> annexes_;
};

}  // namespace lazywarp::detail
