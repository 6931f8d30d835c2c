#include "core/results/stored_buckets.hpp"
#include "core/state/queue_pool.hpp"

namespace lazywarp::detail {
namespace {

enum LineChange : std::uint8_t {
    record_inserted,
    record_erased,
    place_inserted,
    place_erased,
    waits_counted
};

/// It follows the bytes of an erased record, so that the log can be read backwards.
struct UndoRecord {
    Place place;
    std::uint64_t size : 48;
    std::uint64_t change : 8;
    std::uint64_t part : 8;
};

constexpr std::size_t bytes_for_a_place = 24;

}  // namespace

QueueSet::QueueSet(const QueueSet& other) { *this = other; }

// One by one, so that the changes are counted and can be undone.
QueueSet& QueueSet::operator=(const QueueSet& other) {
    if (this == &other) return *this;
    clear();
    if (!other.empty()) decode(other.encode());
    return *this;
}

// An object dies only between events, when nothing is being logged.
QueueSet::~QueueSet() {
    if (host_ != nullptr) clear();
    delete content_;
}

QueueSet::Content& QueueSet::content() {
    if (content_ != nullptr) return *content_;
    if (host_ == nullptr || host_->spares.empty()) return *(content_ = new Content);
    content_ = host_->spares.back().release();
    host_->spares.pop_back();
    return *content_;
}

void QueueSet::after_erase() {
    constexpr std::size_t most_spares = 1024;
    const auto& [queues, bags, spare_nodes, waits] = *content_;
    if (queues[0].size() + queues[1].size() + bags[0].size() + bags[1].size() > 0 || !waits.empty()) return;
    std::unique_ptr<Content> emptied(std::exchange(content_, nullptr));
    if (host_ != nullptr && host_->spares.size() < most_spares) host_->spares.push_back(std::move(emptied));
}

void QueueSet::log(std::uint8_t change, std::uint8_t part, const Place& place, ByteView bytes) {
    if (host_ == nullptr) return;
    const std::size_t size = bytes_for_a_place + bytes.size();
    host_->bytes += change == record_inserted || change == place_inserted ? size : 0 - size;
    if (host_->undo_log == nullptr) return;
    if (change != record_erased) bytes = {};
    host_->undo_log->append(bytes);
    put(*host_->undo_log, UndoRecord{place, bytes.size() & 0xffff'ffff'ffff, change, part});
}

void QueueSet::undo(ByteView records, QueueSet* own, QueueSet* annex) {
    while (!records.empty()) {
        const auto record = ByteReader(records.last(sizeof(UndoRecord))).get<UndoRecord>();
        const ByteView bytes = records.last(sizeof record + record.size).first(record.size);
        records = records.first(records.size() - sizeof record - record.size);
        const auto queue = static_cast<Queue>(record.part);
        const auto bag = static_cast<Bag>(record.part);
        QueueSet& lines = record.part >= watchers ? *annex : *own;
        if (record.change == record_inserted) lines.erase(queue, record.place);
        if (record.change == record_erased) lines.insert(queue, Record{record.place, bytes});
        if (record.change == place_inserted) lines.erase(bag, record.place);
        if (record.change == place_erased) lines.insert(bag, record.place);
        if (record.change == waits_counted)
            lines.count_waits(static_cast<std::int32_t>(record.place.order), -record.place.arrival);
    }
}

bool QueueSet::is_left_out() const { return host_ != nullptr && host_->leaves_out; }

std::size_t QueueSet::count(Queue queue) const { return content_->line(queue).size(); }

QueueSet::Record QueueSet::first(Queue queue) const { return content_->line(queue).first(); }

std::optional<ByteView> QueueSet::find(Queue queue, const Place& place) const {
    return empty() ? std::nullopt : content_->line(queue).find(place);
}

std::optional<QueueSet::Record> QueueSet::from(Queue queue, const Place& place) const {
    return empty() ? std::nullopt : content_->line(queue).from(place);
}

Place QueueSet::next_place(Queue queue, std::int64_t order) const {
    return empty() ? Place{order, 0} : content_->line(queue).next_place(order);
}

std::byte* QueueSet::insert(Queue queue, const Place& place, std::size_t size) {
    std::byte* const bytes = content().line(queue).insert(place, size);
    log(record_inserted, queue, place, {bytes, size});
    return bytes;
}

void QueueSet::insert(Queue queue, const Record& record) {
    std::copy(record.bytes.begin(), record.bytes.end(), insert(queue, record.place, record.bytes.size()));
}

void QueueSet::erase(Queue queue, const Place& place) {
    RecordQueue& line = content_->line(queue);
    log(record_erased, queue, place, *line.find(place));
    line.erase(place);
    after_erase();
}

void QueueSet::for_each(Queue queue, const std::function<void(const Record&)>& visit) const {
    if (!empty()) content_->line(queue).for_each(visit);
}

std::size_t QueueSet::size(Bag bag) const { return empty() ? 0 : content_->bags[bag].size(); }

Place QueueSet::first(Bag bag) const { return *content_->bags[bag].begin(); }

void QueueSet::insert(Bag bag, const Place& place) {
    auto& [queues, bags, spare_nodes, waits] = content();
    if (spare_nodes.empty()) {
        bags[bag].insert(place);
    } else {
        spare_nodes.back().value() = place;
        bags[bag].insert(std::move(spare_nodes.back()));
        spare_nodes.pop_back();
    }
    log(place_inserted, bag, place, {});
}

bool QueueSet::erase(Bag bag, const Place& place) {
    auto node = empty() ? Content::Places::node_type() : content_->bags[bag].extract(place);
    if (node.empty()) return false;
    content_->spare_nodes.push_back(std::move(node));
    log(place_erased, bag, place, {});
    after_erase();
    return true;
}

void QueueSet::for_each(Bag bag, const std::function<void(const Place&)>& visit) const {
    if (!empty()) std::for_each(content_->bags[bag].begin(), content_->bags[bag].end(), visit);
}

const Buckets* QueueSet::waits() const {
    return empty() || content_->waits.empty() ? nullptr : &content_->waits;
}

// A histogram is bounded, so its bytes are not counted.
void QueueSet::count_waits(std::int32_t bucket, std::int64_t count) {
    content().waits.add(bucket, count);
    if (host_ != nullptr && host_->undo_log != nullptr)
        put(*host_->undo_log, UndoRecord{{bucket, count}, 0, waits_counted, 0});
    if (count < 0) after_erase();
}

void QueueSet::clear_waits() {
    if (const Buckets* counted = waits())
        Buckets(*counted).for_each(
            [&](std::int32_t bucket, std::int64_t count) { count_waits(bucket, -count); });
}

void QueueSet::clear() {
    if (!empty() && (host_ == nullptr || host_->undo_log == nullptr)) {
        content_->waits = {};
        after_erase();
    }
    clear_waits();
    for (const Queue queue : {waiters, entries}) {
        while (size(queue) > 0) erase(queue, first(queue).place);
    }
    for (const Bag bag : {in_service, free_times}) {
        while (size(bag) > 0) erase(bag, first(bag));
    }
}

// Each queue and then each bag: its size, and its places, each with its sized bytes in a queue. Then the
// waits.
std::string QueueSet::encode() const {
    Bytes out;
    for (const Queue queue : {waiters, entries}) {
        put(out, std::uint64_t{size(queue)});
        for_each(queue, [&](const Record& record) { put(out, record.place), put_sized(out, record.bytes); });
    }
    for (const Bag bag : {in_service, free_times}) {
        put(out, std::uint64_t{size(bag)});
        for_each(bag, [&](const Place& place) { put(out, place); });
    }
    put_buckets(out, empty() ? Buckets() : content_->waits);
    return std::string(text_of(out));
}

void QueueSet::decode(std::string_view text) {
    ByteReader in(std::as_bytes(std::span(text)));
    for (const Queue queue : {waiters, entries}) {
        constexpr std::int64_t limit = std::int64_t{1} << 62;
        Place last{-limit, 0};
        for (auto left = in.get<std::uint64_t>(); left > 0; --left) {
            const Record record{in.get<Place>(), in.get_sized()};
            if (record.place <= std::exchange(last, record.place) || last.arrival > limit ||
                last.arrival < -limit)
                throw std::runtime_error("a stored line is out of order");
            insert(queue, record);
        }
    }
    for (const Bag bag : {in_service, free_times}) {
        for (auto left = in.get<std::uint64_t>(); left > 0; --left) insert(bag, in.get<Place>());
    }
    get_buckets(in).for_each([&](std::int32_t bucket, std::int64_t count) { count_waits(bucket, count); });
}

}  // namespace lazywarp::detail
