#include <algorithm>
#include <lazywarp/detail/queue_set.hpp>
#include <stdexcept>

#include "core/results/stored_buckets.hpp"
#include "core/state/queue_pool.hpp"

namespace lazywarp::detail {

enum class QueueSet::Change : std::uint8_t {
    record_inserted,
    record_erased,
    place_inserted,
    place_erased,
    waits_counted
};

namespace {

/// One change to a `QueueSet`. It follows the bytes of an erased record, so that a log can be read backwards.
struct QueueUndoRecord {
    /// For a change to the histogram, this is the bucket and the count.
    Place place;
    /// The length of those bytes.
    std::uint64_t size : 48;
    std::uint64_t change : 8;
    std::uint64_t queue_or_bag : 8;
};
constexpr std::uint64_t undo_size_mask = (std::uint64_t{1} << 48) - 1;

/// What a record counts for beside its bytes: its slot in a `Lane`, and its stored size. A place in a bag
/// counts for the same.
constexpr std::size_t bytes_for_a_place = 24;

/// More spares would save allocations when many sets fill at once, but would keep their memory for good.
constexpr std::size_t most_spare_contents = 1024;

/// A stored place must lie within this, so that stepping to its neighbours cannot overflow.
constexpr std::int64_t stored_place_limit = std::int64_t{1} << 62;

// Both queues and both bags. The names of the queues reach those of an annex too.
constexpr std::array both_queues{QueueSet::waiters, QueueSet::entries};
constexpr std::array both_bags{QueueSet::first_bag, QueueSet::second_bag};

}  // namespace

QueueSet::QueueSet(const QueueSet& other) { *this = other; }

// The records are copied one by one, so that the changes are counted and can be undone.
QueueSet& QueueSet::operator=(const QueueSet& other) {
    if (this == &other) return *this;
    clear();
    if (!other.empty()) decode(other.encode());
    return *this;
}

// Clearing takes the records out of the pool's count. It leaves no undo records, as an object is destroyed
// only between events.
QueueSet::~QueueSet() {
    if (pool_ != nullptr) clear();
    delete content_;
}

QueueSet::Content& QueueSet::content() {
    if (content_ != nullptr) return *content_;
    if (pool_ == nullptr || pool_->spares.empty()) {
        content_ = new Content;
    } else {
        content_ = pool_->spares.back().release();
        pool_->spares.pop_back();
    }
    return *content_;
}

void QueueSet::release_content_if_empty() {
    if (!content_->empty()) return;
    std::unique_ptr<Content> emptied(std::exchange(content_, nullptr));
    if (pool_ != nullptr && pool_->spares.size() < most_spare_contents) {
        pool_->spares.push_back(std::move(emptied));
    }
}

void QueueSet::note_change(Change change, std::uint8_t queue_or_bag, const Place& place, ByteView bytes) {
    if (pool_ == nullptr) return;
    const std::size_t size = bytes_for_a_place + bytes.size();
    if (change == Change::record_inserted || change == Change::place_inserted) {
        pool_->bytes += size;
    } else {
        pool_->bytes -= size;
    }
    if (pool_->undo_log == nullptr) return;
    const ByteView lost_bytes = change == Change::record_erased ? bytes : ByteView();
    pool_->undo_log->append(lost_bytes);
    put(*pool_->undo_log, QueueUndoRecord{.place = place,
                                          .size = lost_bytes.size() & undo_size_mask,
                                          .change = static_cast<std::uint8_t>(change),
                                          .queue_or_bag = queue_or_bag});
}

void QueueSet::undo(ByteView records, QueueSet* own, QueueSet* annex) {
    while (!records.empty()) {
        const auto record = ByteReader(records.last(sizeof(QueueUndoRecord))).get<QueueUndoRecord>();
        const ByteView lost_bytes = records.last(sizeof record + record.size).first(record.size);
        records = records.first(records.size() - sizeof record - record.size);

        const bool is_in_annex = record.queue_or_bag >= queues_in_a_set;
        QueueSet& set = is_in_annex ? *annex : *own;
        switch (static_cast<Change>(record.change)) {
        case Change::record_inserted:
            set.erase(static_cast<Queue>(record.queue_or_bag), record.place);
            break;
        case Change::record_erased:
            set.insert(static_cast<Queue>(record.queue_or_bag), Record{record.place, lost_bytes});
            break;
        case Change::place_inserted:
            set.erase(static_cast<Bag>(record.queue_or_bag), record.place);
            break;
        case Change::place_erased:
            set.insert(static_cast<Bag>(record.queue_or_bag), record.place);
            break;
        case Change::waits_counted:
            set.count_waits(static_cast<std::int32_t>(record.place.order), -record.place.arrival);
            break;
        }
    }
}

bool QueueSet::is_skipped() const { return pool_ != nullptr && pool_->is_skipping_queues; }

std::size_t QueueSet::count(Queue queue) const { return content_->records(queue).size(); }

QueueSet::Record QueueSet::first(Queue queue) const { return content_->records(queue).first(); }

std::optional<ByteView> QueueSet::find(Queue queue, const Place& place) const {
    return empty() ? std::nullopt : content_->records(queue).find(place);
}

std::optional<QueueSet::Record> QueueSet::from(Queue queue, const Place& place) const {
    return empty() ? std::nullopt : content_->records(queue).from(place);
}

Place QueueSet::next_place(Queue queue, std::int64_t order) const {
    return empty() ? Place{order, 0} : content_->records(queue).next_place(order);
}

std::byte* QueueSet::insert(Queue queue, const Place& place, std::size_t size) {
    std::byte* const bytes = content().records(queue).insert(place, size);
    note_change(Change::record_inserted, queue, place, {bytes, size});
    return bytes;
}

void QueueSet::insert(Queue queue, const Record& record) {
    std::byte* const to = insert(queue, record.place, record.bytes.size());
    std::copy(record.bytes.begin(), record.bytes.end(), to);
}

void QueueSet::erase(Queue queue, const Place& place) {
    RecordQueue& records = content_->records(queue);
    note_change(Change::record_erased, queue, place, *records.find(place));
    records.erase(place);
    release_content_if_empty();
}

void QueueSet::for_each(Queue queue, const std::function<void(const Record&)>& visit) const {
    if (!empty()) content_->records(queue).for_each(visit);
}

std::size_t QueueSet::size(Bag bag) const { return empty() ? 0 : content_->bags[bag].size(); }

Place QueueSet::first(Bag bag) const { return *content_->bags[bag].begin(); }

void QueueSet::insert(Bag bag, const Place& place) {
    Content& held = content();
    if (held.spare_nodes.empty()) {
        held.bags[bag].insert(place);
    } else {
        held.spare_nodes.back().value() = place;
        held.bags[bag].insert(std::move(held.spare_nodes.back()));
        held.spare_nodes.pop_back();
    }
    note_change(Change::place_inserted, bag, place, {});
}

bool QueueSet::erase(Bag bag, const Place& place) {
    if (empty()) return false;
    auto node = content_->bags[bag].extract(place);
    if (node.empty()) return false;
    content_->spare_nodes.push_back(std::move(node));
    note_change(Change::place_erased, bag, place, {});
    release_content_if_empty();
    return true;
}

void QueueSet::for_each(Bag bag, const std::function<void(const Place&)>& visit) const {
    if (empty()) return;
    for (const Place& place : content_->bags[bag]) visit(place);
}

const Buckets* QueueSet::waits() const {
    return empty() || content_->waits.empty() ? nullptr : &content_->waits;
}

// A histogram is bounded, so its bytes are not counted.
void QueueSet::count_waits(std::int32_t bucket, std::int64_t count) {
    content().waits.add(bucket, count);
    if (pool_ != nullptr && pool_->undo_log != nullptr) {
        put(*pool_->undo_log, QueueUndoRecord{.place = {bucket, count},
                                              .size = 0,
                                              .change = static_cast<std::uint8_t>(Change::waits_counted),
                                              .queue_or_bag = 0});
    }
    if (count < 0) release_content_if_empty();
}

void QueueSet::clear_waits() {
    if (waits() == nullptr) return;
    // This walks over a copy, as the histogram changes and may be released.
    const Buckets counted = *waits();
    counted.for_each([&](std::int32_t bucket, std::int64_t count) { count_waits(bucket, -count); });
}

void QueueSet::clear() {
    if (empty()) return;
    if (pool_ != nullptr && pool_->undo_log != nullptr) {
        clear_waits();
    } else {
        // With no undo records to leave, the histogram can go at once.
        content_->waits = {};
        release_content_if_empty();
    }
    for (const Queue queue : both_queues) {
        while (size(queue) > 0) erase(queue, first(queue).place);
    }
    for (const Bag bag : both_bags) {
        while (size(bag) > 0) erase(bag, first(bag));
    }
}

// Each queue is its size, and then the place and the sized bytes of each record. Each bag is its size and its
// places. The histogram comes last.
std::string QueueSet::encode() const {
    Bytes out;
    for (const Queue queue : both_queues) {
        put(out, std::uint64_t{size(queue)});
        for_each(queue, [&](const Record& record) {
            put(out, record.place);
            put_sized(out, record.bytes);
        });
    }
    for (const Bag bag : both_bags) {
        put(out, std::uint64_t{size(bag)});
        for_each(bag, [&](const Place& place) { put(out, place); });
    }
    put_buckets(out, empty() ? Buckets() : content_->waits);
    return std::string(text_of(out));
}

void QueueSet::decode(std::string_view text) {
    ByteReader in(std::as_bytes(std::span(text)));
    for (const Queue queue : both_queues) {
        Place previous{-stored_place_limit, 0};
        for (auto left = in.get<std::uint64_t>(); left > 0; --left) {
            const auto place = in.get<Place>();
            const ByteView bytes = in.get_sized();
            const bool is_in_range =
                place.arrival >= -stored_place_limit && place.arrival <= stored_place_limit;
            if (place <= previous || !is_in_range) throw std::runtime_error("a stored line is out of order");
            insert(queue, Record{place, bytes});
            previous = place;
        }
    }
    for (const Bag bag : both_bags) {
        for (auto left = in.get<std::uint64_t>(); left > 0; --left) insert(bag, in.get<Place>());
    }
    const Buckets stored_waits = get_buckets(in);
    stored_waits.for_each([&](std::int32_t bucket, std::int64_t count) { count_waits(bucket, count); });
}

}  // namespace lazywarp::detail
