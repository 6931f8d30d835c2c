#pragma once

#include <deque>
#include <lazywarp/detail/resource.hpp>
#include <lazywarp/report.hpp>
#include <limits>
#include <optional>
#include <string>

namespace lazywarp {

/// A buffer or mailbox, which processes `put` items of any type into and `get` them from. Items leave by
/// priority, and then first in, first out.
class Store : public detail::Resource {
public:
    Store() = default;
    explicit Store(std::size_t capacity);

    std::size_t size() const { return queues_.size(detail::QueueSet::entries); }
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
        detail::StoredLines<std::deque<std::string>> queues{queues_};
        // clang-format off
        archive & capacity_ & queues & level_ & waits_;
        if constexpr (Archive::is_loading::value) {
            if (!queues.former) return;
            // Format 1 had the items where the queues are, and the waiters at the end.
            detail::Former<detail::FormerWaiters> waiters;
            archive & waiters;
            adopt_former_waiters(queues_, waiters.content, detail::Operation::get);
            for (const std::string& item : queues.former->content) append(std::as_bytes(std::span(item)), 0);
        }
        // clang-format on
    }

private:
    friend class detail::Dispatcher;

    bool offer_packed(Context& context, detail::ByteView item, int priority);
    // These grant the running process's request, unless it must wait.
    bool try_put(const detail::RunningEvent& running, const detail::Want& want);
    bool try_get(const detail::RunningEvent& running, const detail::Want& want);

    /// Serves every waiter that can be served. This is needed after an offer, during which none was.
    void serve(const detail::RunningEvent& running);
    /// Takes the items of those who wait to put, for as long as there is room.
    void admit_putters(const detail::RunningEvent& running);
    /// Gives a new item to the first waiter that wants it, or else stores it.
    void hand_out(const detail::RunningEvent& running, detail::ByteView item, std::int64_t priority);
    void append(detail::ByteView item, std::int64_t priority);
    void wake_getter(const detail::RunningEvent& running, const detail::Waiter& getter,
                     detail::ByteView item);
    void erase_waiter(const detail::Waiter& waiter);
    void note_size(Time now);

    /// The first waiter that passes the test. None is found while an offer is open.
    template <class Test>
    std::optional<detail::Waiter> find_waiter(Test test) const;
    /// The first item that passes the filter of a `get_if`, or the first of all if the filter is empty.
    std::optional<detail::QueueSet::Record> find_item(const detail::RunningEvent& running,
                                                      detail::ByteView filter) const;
    static detail::Originals* originals_of(Context& context);

    std::uint64_t capacity_ = std::numeric_limits<std::uint64_t>::max();
    Level level_;
    Tally waits_;
};

}  // namespace lazywarp
