#pragma once

#include <deque>
#include <lazywarp/detail/resource.hpp>
#include <lazywarp/report.hpp>
#include <limits>

namespace lazywarp {

/// A buffer or mailbox, which processes `put` items of any type into and `get` them from. Items leave by
/// priority, and then first in, first out.
class Store : public detail::Resource {
public:
    Store() = default;
    explicit Store(std::size_t capacity);

    std::size_t size() const { return lines_.size(detail::QueueSet::entries); }
    /// The number of items over time.
    const Level& level() const { return level_; }
    /// How long each successful `get` had waited.
    const Tally& waits() const { return waits_; }

    /// For the handlers of a derived class: puts the item, unless the store is full.
    template <class T>
    bool offer(Context& context, const T& item, int priority = 0) {
        detail::Bytes packed;
        detail::pack_item(packed, item, originals_of(context));
        return offer_packed(context, packed, priority);
    }

    /// Forgets the statistics so far.
    void reset_statistics(Time now);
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
            adopt(lines_, waiters.content, detail::Operation::get);
            for (const std::string& item : lines.former->content) append(std::as_bytes(std::span(item)), 0);
        }
        // clang-format on
    }

private:
    friend class detail::Dispatcher;

    bool offer_packed(Context& context, detail::ByteView item, int priority);
    bool try_put(const detail::RunningEvent& running, const detail::Want& want);
    bool try_get(const detail::RunningEvent& running, const detail::Want& want);
    /// After an offer, when anything may be possible.
    void serve(const detail::RunningEvent& running);
    void admit_putters(const detail::RunningEvent& running);
    void hand_out(const detail::RunningEvent& running, detail::ByteView item, std::int64_t priority);
    void append(detail::ByteView item, std::int64_t priority);
    void let_go(const detail::Waiter& waiter);
    void note_size(Time now);

    template <class Test>
    std::optional<detail::Waiter> find_waiter(Test test) const;
    std::optional<detail::QueueSet::Record> find_item(const detail::RunningEvent& running,
                                                      detail::ByteView filter) const;
    static detail::Originals* originals_of(Context& context);

    std::uint64_t capacity_ = std::numeric_limits<std::uint64_t>::max();
    Level level_;
    Tally waits_;
};

}  // namespace lazywarp
