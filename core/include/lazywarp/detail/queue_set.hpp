#pragma once

#include <functional>
#include <lazywarp/detail/bytes.hpp>
#include <lazywarp/histogram.hpp>
#include <memory>
#include <optional>
#include <vector>

namespace lazywarp::detail {

/// Where a record stands in a line: its negated priority, and a number that rises with arrival.
struct Place {
    std::int64_t order;
    std::int64_t arrival;

    // NOLINTNEXTLINE(modernize-use-nullptr): it takes the comparison with 0 for one with a pointer.
    friend auto operator<=>(const Place&, const Place&) = default;
};

struct QueuePool;

/// All that can grow in a resource, or in an object's annex: two lines of records, two sorted bags of places,
/// and a histogram of waits. No change costs more for their length, and each can leave an undo record, so
/// that a checkpoint need not hold them.
class QueueSet {
public:
    enum Queue : std::uint8_t {
        waiters,
        /// A store's items, the bookings that have not begun, or the holders that can be preempted.
        entries,
        // An annex has the same two under other numbers, so that undo records tell them from its object's.
        /// Those who wait for a condition.
        watchers,
        /// By process: its home, its stay, its claims, and who waits for its end.
        notes
    };
    enum Bag : std::uint8_t {
        /// Who holds the servers, or when booked services end.
        in_service,
        /// When the booked servers will be free.
        free_times,
        /// At a store, the waiters that may differ from the first in what they can be given.
        odd_waiters = in_service,
        /// Where nothing is booked, the proxy whose process is being asked.
        offers = free_times
    };

    struct Record {
        Place place;
        /// They last until the line changes.
        ByteView bytes;
    };
    struct Content;

    QueueSet() = default;
    QueueSet(const QueueSet& other);
    QueueSet& operator=(const QueueSet& other);
    ~QueueSet();

    bool empty() const { return content_ == nullptr; }
    std::size_t size(Queue queue) const { return empty() ? 0 : count(queue); }
    Record first(Queue queue) const;
    std::optional<ByteView> find(Queue queue, const Place& place) const;
    /// The first record that is not before `place`.
    std::optional<Record> from(Queue queue, const Place& place) const;
    Place next_place(Queue queue, std::int64_t order = 0) const;
    /// Returns where the record's bytes go.
    std::byte* insert(Queue queue, const Place& place, std::size_t size);
    void insert(Queue queue, const Record& record);
    void erase(Queue queue, const Place& place);
    void for_each(Queue queue, const std::function<void(const Record&)>& visit) const;

    std::size_t size(Bag bag) const;
    Place first(Bag bag) const;
    void insert(Bag bag, const Place& place);
    /// False if it has none such.
    bool erase(Bag bag, const Place& place);
    void for_each(Bag bag, const std::function<void(const Place&)>& visit) const;

    /// Null unless some are counted.
    const Buckets* waits() const;
    void count_waits(std::int32_t bucket, std::int64_t count);
    void clear_waits();

    void clear();
    std::string encode() const;
    /// Adds what `encode` has returned.
    void decode(std::string_view text);

    /// For the object's own lines, while they hold no record. A copy belongs to no host.
    void attach(QueuePool* host) { host_ = host; }
    void swap_content(QueueSet& other) { std::swap(content_, other.content_); }
    /// Whether `serialize` is to pass over them.
    bool is_left_out() const;
    /// Takes back the changes that these records tell of, in an object's own lines and in its annex. Either
    /// may be null if it has not changed.
    static void undo(ByteView records, QueueSet* own, QueueSet* annex);

private:
    std::size_t count(Queue queue) const;
    Content& content();
    void after_erase();
    void log(std::uint8_t change, std::uint8_t part, const Place& place, ByteView bytes);

    Content* content_ = nullptr;  // null while all are empty
    QueuePool* host_ = nullptr;
};

}  // namespace lazywarp::detail
