#include "core/checkpoint/checkpoint_records.hpp"

#include <fmt/format.h>

#include <lazywarp/error.hpp>

namespace lazywarp::detail {
namespace {

/// Gathers records into blocks.
class RecordWriter {
public:
    explicit RecordWriter(const BlockSink& sink) : sink_(sink) {}

    template <class Filler>
    void add(RecordHead::Type type, ObjectId owner, Kind kind, Filler fill) {
        constexpr std::size_t block_bytes = std::size_t{1} << 18;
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
    const BlockSink& sink_;
    Bytes block_;
    Bytes record_;
};

[[noreturn]] void reject_records() { throw Error("its records are corrupt"); }

}  // namespace

void write_records(const Kernel& kernel, Engine& engine, const BlockSink& sink) {
    RecordWriter writer(sink);
    const Placement& placement = kernel.objects.placement();
    for (std::uint32_t index = 0; index < placement.local_count(); ++index) {
        const ObjectRef object = kernel.objects.at(index);
        writer.add(RecordHead::Type::object, placement.id_at(index), object.layout->type.kind,
                   [&](Bytes& out) {
                       put(out, object.header());
                       object.layout->type.save(object.body(), out);
                   });
        if (const QueueSet* annex = object.find_annex()) {
            writer.add(RecordHead::Type::annex, placement.id_at(index), object.layout->type.kind,
                       [&](Bytes& out) { put_text(out, annex->encode()); });
        }
    }
    engine.for_each_pending([&](const Event& event) {
        writer.add(RecordHead::Type::event, event.target, event.kind(), [&](Bytes& out) {
            put(out, Key{event.time, event.depth, event.sender, event.count_and_kind - event.kind()});
            out.append(event.payload());
        });
    });
    for (const Replica* replica : kernel.shared.at_home()) {
        const Version& version = replica->versions().back();
        writer.add(RecordHead::Type::shared, static_cast<ObjectId>(replica->id.origin), version.type->kind,
                   [&](Bytes& out) {
                       put(out, replica->id.number);
                       version.type->save(version.value.get(), out);
                   });
    }
    writer.flush();
}

Bytes padding_block(std::size_t size) {
    Bytes block(bytes_of(RecordHead{RecordHead::Type::padding, 0, 0}));
    put_text(block, std::string(size - least_padding, '\0'));
    return block;
}

std::optional<std::pair<std::uint32_t, ByteView>> RecordReader::restore(ByteReader& records) {
    const ByteView from = records.rest();
    const auto head = records.get<RecordHead>();
    ByteReader in(records.get_sized());
    if (head.type == RecordHead::Type::padding) return std::nullopt;
    if (head.owner >= header_.run.objects || head.type > RecordHead::Type::padding) reject_records();
    if (const Placement& placement = kernel_.objects.placement(); !placement.is_local(head.owner))
        return std::pair(placement.rank_of(head.owner), from.first(from.size() - records.rest().size()));
    const Kind kind = recoder_.kind_of(head.kind_id);
    if (head.type == RecordHead::Type::object) restore_object(head.owner, kind, in);
    if (head.type == RecordHead::Type::event) restore_event(head.owner, kind, in);
    if (head.type == RecordHead::Type::shared) restore_shared(head.owner, kind, in);
    if (head.type == RecordHead::Type::annex)
        recoder_.load_annex(kernel_.objects.find(head.owner), in.get_text());
    return std::nullopt;
}

void RecordReader::finish() const {
    if (objects_ != kernel_.objects.placement().local_count()) reject_records();
}

void RecordReader::restore_object(ObjectId id, Kind kind, ByteReader in) {
    const ObjectRef object = kernel_.objects.find(id);
    if (const Kind own = object.layout->type.kind; own != kind)
        throw Error(fmt::format("it has a {} where the model has a {}", kind_name(kind), kind_name(own)));
    kernel_.objects.prepare_for_load(object, id);
    recoder_.load_object(object, in.rest());
    ++objects_;
}

void RecordReader::restore_event(ObjectId target, Kind kind, ByteReader in) {
    Event event{{in.get<Key>(), target, stamp_++}, {}};
    if (!(event.time >= header_.cut.time && event.time >= 0 && event.time < Key::never().time) ||
        event.sender >= header_.run.objects || event.kind() != 0)
        reject_records();
    event.count_and_kind += kind;
    const Bytes payload = recoder_.payload(event, in.rest());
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
    if (kind >= shared_types().size() || shared_types()[kind] == nullptr)
        throw Error(kind_name(kind) + " is not a shared type");
    kernel_.shared.make(nullptr, id, *shared_types()[kind], recoder_.value(kind, in.rest()));
    kernel_.shared.commit_event();
}

}  // namespace lazywarp::detail
