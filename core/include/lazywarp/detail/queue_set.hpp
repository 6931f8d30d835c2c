#pragma once

#include <compare>
#include <functional>
#include <lazywarp/detail/bytes.hpp>
#include <lazywarp/histogram.hpp>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace lazywarp::detail {

/// The key by which a queue or a bag is sorted, lowest first. Where processes or items wait, `order` is the
/// negated priority, and `arrival` rises with each newcomer of that priority. Other users pack keys of their
/// own into the two numbers.
struct Place {
    std::int64_t order;
    std::int64_t arrival;

    // NOLINTNEXTLINE(modernize-use-nullptr): it takes the comparison with 0 for one with a pointer.
    friend auto operator<=>(const Place&, const Place&) = default;
};

struct QueuePool;

/// All that can grow in a resource, or in an object's annex:
///  - two queues, which map places to records of bytes;
///  - two bags, which are sorted multisets of places;
///  - a histogram of waiting times.
///
/// These may be long, so Time Warp does not copy them before an event. Each change can leave an undo record
/// instead, in the `QueuePool` that the set is attached to. An empty set owns no memory.
class QueueSet {
public:
    /// A resource calls its two queues by the first two names, and an annex by the last two. The numbers
    /// differ so that an undo record shows to which of an object's sets it belongs.
    enum Queue : std::uint8_t {
        /// The processes that wait for the resource.
        waiters,
        /// A store's items, or a facility's bookings that have not begun, or its holders that can be
        /// preempted.
        entries,
        /// The processes that wait for a condition on the object.
        conditions,
        /// All else that the library notes at an object; see core/process/note_keys.hpp.
        notes
    };
    /// Only resources use the bags. What they keep in each is listed in resource.hpp.
    enum Bag : std::uint8_t { first_bag, second_bag };

    struct Record {
        Place place;
        /// They last until the queue changes.
        ByteView bytes;
    };
    struct Content;

    QueueSet() = default;
    /// The copy is attached to no pool.
    QueueSet(const QueueSet& other);
    QueueSet& operator=(const QueueSet& other);
    ~QueueSet();

    /// Whether the queues, the bags and the histogram are all empty.
    bool empty() const { return content_ == nullptr; }

    std::size_t size(Queue queue) const { return empty() ? 0 : count(queue); }
    /// The queue must not be empty.
    Record first(Queue queue) const;
    std::optional<ByteView> find(Queue queue, const Place& place) const;
    /// The first record that is not before `place`.
    std::optional<Record> from(Queue queue, const Place& place) const;
    /// The first record that is after `place`.
    std::optional<Record> after(Queue queue, const Place& place) const {
        return from(queue, {place.order, place.arrival + 1});
    }
    /// The place behind the last record of this order.
    Place next_place(Queue queue, std::int64_t order = 0) const;
    /// Adds a record of `size` bytes at a free place, and returns where the caller is to write them.
    std::byte* insert(Queue queue, const Place& place, std::size_t size);
    void insert(Queue queue, const Record& record);
    /// There must be a record at that place.
    void erase(Queue queue, const Place& place);
    void for_each(Queue queue, const std::function<void(const Record&)>& visit) const;

    std::size_t size(Bag bag) const;
    /// The bag must not be empty.
    Place first(Bag bag) const;
    void insert(Bag bag, const Place& place);
    /// Erases one copy of the place. False if the bag has none.
    bool erase(Bag bag, const Place& place);
    void for_each(Bag bag, const std::function<void(const Place&)>& visit) const;

    /// The histogram, or null if it is empty.
    const Buckets* waits() const;
    /// Adds to a bucket of the histogram. The count may be negative.
    void count_waits(std::int32_t bucket, std::int64_t count);
    void clear_waits();

    void clear();
    std::string encode() const;
    /// Adds what `encode` has returned. Throws if that is damaged.
    void decode(std::string_view text);

    /// Has the pool count and log all further changes. The set must hold no record yet.
    void attach(QueuePool* pool) { pool_ = pool; }
    /// This is neither counted nor logged, so the caller must swap the content back.
    void swap_content(QueueSet& other) { std::swap(content_, other.content_); }
    /// Whether `serialize` is to pass over the set, because undo records stand for it.
    bool is_skipped() const;
    /// Takes back the changes that these undo records describe, in an object's own set and in its annex.
    /// Either may be null if it has not changed.
    static void undo(ByteView records, QueueSet* own, QueueSet* annex);

private:
    static constexpr int queues_in_a_set = 2;

    enum class Change : std::uint8_t;

    std::size_t count(Queue queue) const;
    /// Gives an empty set its content, from the pool's spares if it can.
    Content& content();
    void release_content_if_empty();
    /// Counts a change to a queue or a bag in the pool, and leaves its undo record there.
    void note_change(Change change, std::uint8_t queue_or_bag, const Place& place, ByteView bytes);

    /// Owned, and null while the set is empty.
    Content* content_ = nullptr;
    QueuePool* pool_ = nullptr;
};

}  // namespace lazywarp::detail
