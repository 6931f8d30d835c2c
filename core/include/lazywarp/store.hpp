#pragma once

#include <deque>
#include <lazywarp/detail/resource.hpp>
#include <lazywarp/report.hpp>
#include <limits>

namespace lazywarp {

/// A first-in, first-out buffer or mailbox, which processes `put` items of any type into and `get` them from.
class Store : public detail::Resource {
public:
    Store() = default;
    explicit Store(std::size_t capacity);

    std::size_t size() const { return lines_.size(detail::Lines::entries); }
    /// The number of items over time.
    const Level& level() const { return level_; }
    /// How long each successful `get` had waited.
    const Tally& waits() const { return waits_; }

    /// For the handlers of a derived class: puts the item, unless the store is full.
    template <class T>
    bool offer(Context& context, const T& item) {
        detail::Bytes packed;
        detail::pack_item(packed, item, originals_of(context));
        return try_put(context, packed);
    }

    /// Reports `mean_items` and `mean_get_wait`, each with `prefix` in front.
    void finish(Report& report, const std::string& prefix = "") const;

    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
        detail::StoredLines<std::deque<std::string>> lines{lines_};
        // clang-format off
        archive & capacity_ & lines & level_ & waits_;
        if constexpr (Archive::is_loading::value) {
            if (!lines.former) return;
            detail::Former<detail::FormerWaiters> waiters;
            archive & waiters;
            adopt(lines_, waiters.content);
            for (const std::string& item : lines.former->content) append(std::as_bytes(std::span(item)));
        }
        // clang-format on
    }

private:
    friend class detail::ProcessRunner;

    // Those who wait all want to get if the store is empty, and all want to put if it is full.
    bool try_put(Context& context, detail::ByteView item);
    bool try_get(Context& context, detail::Bytes& item);
    void append(detail::ByteView item);
    static detail::Originals* originals_of(Context& context);

    std::uint64_t capacity_ = std::numeric_limits<std::uint64_t>::max();
    Level level_;
    Tally waits_;
};

}  // namespace lazywarp
