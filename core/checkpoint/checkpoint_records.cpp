#include "core/checkpoint/checkpoint_records.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <lazywarp/error.hpp>
#include <string>

namespace lazywarp::detail {
namespace {

/// Gathers records into blocks.
class RecordWriter {
public:
    explicit RecordWriter(const BlockSink& sink) : sink_(sink) {}

    /// `fill(Bytes&)` writes the record's content.
    template <class Filler>
    void add(RecordHead::Type type, ObjectId owner, Kind kind, Filler fill) {
        record_.clear();
        fill(record_);
        put(block_, RecordHead{type, owner, kind_id(kind)});
        put_sized(block_, record_);
        if (block_.size() >= block_bytes) flush();
    }

    void flush() {
        if (!block_.empty()) sink_(block_);
        block_.clear();
    }

private:
    /// A block is passed on at this size. Smaller ones need more writes, and larger ones divide less evenly
    /// among the ranks that resume.
    static constexpr std::size_t block_bytes = std::size_t{256} << 10;

    const BlockSink& sink_;
    Bytes block_;
    Bytes record_;
};

void write_object_records(const Kernel& kernel, RecordWriter& writer) {
    const Placement& placement = kernel.objects.placement();
    for (std::uint32_t index = 0; index < placement.local_count(); ++index) {
        const ObjectId id = placement.id_at(index);
        const ObjectRef object = kernel.objects.at(index);
        const ObjectType& type = object.layout->type;
        writer.add(RecordHead::Type::object, id, type.kind, [&](Bytes& out) {
            put(out, object.header());
            type.save(object.body(), out);
        });
        if (const QueueSet* annex = object.find_annex()) {
            writer.add(RecordHead::Type::annex, id, type.kind,
                       [&](Bytes& out) { put_text(out, annex->encode()); });
        }
    }
}

void write_event_records(Engine& engine, RecordWriter& writer) {
    engine.for_each_pending([&](const Event& event) {
        // The number of the kind holds only in this program. The record's head has its id instead.
        Key key = event;
        key.count_and_kind -= event.kind();
        writer.add(RecordHead::Type::event, event.target, event.kind(), [&](Bytes& out) {
            put(out, key);
            out.append(event.payload());
        });
    });
}

void write_shared_records(const Kernel& kernel, RecordWriter& writer) {
    for (const Replica* replica : kernel.shared.at_home()) {
        const Version& latest = replica->versions().back();
        const auto home = static_cast<ObjectId>(replica->id.origin);
        writer.add(RecordHead::Type::shared, home, latest.type->kind, [&](Bytes& out) {
            put(out, replica->id.number);
            latest.type->save(latest.value.get(), out);
        });
    }
}

}  // namespace

void write_records(const Kernel& kernel, Engine& engine, const BlockSink& sink) {
    RecordWriter writer(sink);
    write_object_records(kernel, writer);
    write_event_records(engine, writer);
    write_shared_records(kernel, writer);
    writer.flush();
}

Bytes padding_block(std::size_t size) {
    Bytes block(bytes_of(RecordHead{RecordHead::Type::padding, 0, 0}));
    put_text(block, std::string(size - least_padding, '\0'));
    return block;
}

void reject_records() { throw Error("its records are corrupt"); }

std::optional<ForeignRecord> RecordReader::restore(ByteReader& records) {
    const ByteView start = records.rest();
    const auto head = records.get<RecordHead>();
    ByteReader in(records.get_sized());
    if (head.type == RecordHead::Type::padding) return std::nullopt;
    if (head.owner >= header_.run.objects || head.type > RecordHead::Type::padding) reject_records();
    const Placement& placement = kernel_.objects.placement();
    if (!placement.is_local(head.owner)) {
        const std::size_t size = start.size() - records.rest().size();
        return ForeignRecord{placement.rank_of(head.owner), start.first(size)};
    }

    const Kind kind = recoder_.kind_of(head.kind_id);
    if (head.type == RecordHead::Type::object) restore_object(head.owner, kind, in);
    if (head.type == RecordHead::Type::event) restore_event(head.owner, kind, in);
    if (head.type == RecordHead::Type::shared) restore_shared(head.owner, kind, in);
    if (head.type == RecordHead::Type::annex)
        recoder_.load_annex(kernel_.objects.find(head.owner), in.get_text());
    return std::nullopt;
}

void RecordReader::require_all_objects() const {
    if (restored_objects_ != kernel_.objects.placement().local_count()) reject_records();
}

void RecordReader::restore_object(ObjectId id, Kind kind, ByteReader in) {
    const ObjectRef object = kernel_.objects.find(id);
    if (const Kind own = object.layout->type.kind; own != kind)
        throw Error(fmt::format("it has a {} where the model has a {}", kind_name(kind), kind_name(own)));
    kernel_.objects.prepare_for_load(object, id);
    recoder_.load_object(object, in.rest());
    ++restored_objects_;
}

void RecordReader::restore_event(ObjectId target, Kind kind, ByteReader in) {
    Event event{{in.get<Key>(), target, next_stamp_}, {}};
    ++next_stamp_;
    const bool has_valid_time =
        event.time >= header_.cut.time && event.time >= 0 && event.time < Key::never().time;
    if (!has_valid_time || event.sender >= header_.run.objects || event.kind() != 0) reject_records();
    event.count_and_kind += kind;
    const Bytes payload = recoder_.payload(event, in.rest());
    // The payload may have another size in this program, so it is decided anew whether it fits in the event.
    event.count_and_kind &= ~std::uint64_t{Event::spilled_bit};
    if (payload.size() > Event::inline_bytes) {
        kernel_.payloads.attach(event, payload);
    } else {
        std::copy(payload.begin(), payload.end(), event.bytes.begin());
    }
    engine_.seed(event);
}

void RecordReader::restore_shared(ObjectId home, Kind kind, ByteReader in) {
    const SharedId id{in.get<std::uint64_t>(), home};
    const bool is_shared_type = kind < shared_types().size() && shared_types()[kind] != nullptr;
    if (!is_shared_type) throw Error(kind_name(kind) + " is not a shared type");
    kernel_.shared.make(nullptr, id, *shared_types()[kind], recoder_.value(kind, in.rest()));
    kernel_.shared.commit_event();
}

}  // namespace lazywarp::detail
