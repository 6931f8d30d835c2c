#include "core/run/checkpoint.hpp"

#include <fmt/core.h>

#include <lazywarp/error.hpp>

#include "comm/collectives.hpp"
#include "core/format/json/summary_json.hpp"
#include "core/run/stream.hpp"

namespace lazywarp::detail {
namespace {

/// A block is records end to end. Each is this, and then sized bytes.
struct RecordHead {
    enum class Type : std::uint32_t {
        /// The bytes are the object's random stream, count of sends and last retraction, and then its own
        /// state.
        object = 0,
        /// The bytes are the time, depth, sender, count and flags, and then the payload.
        event = 1,
        /// The bytes are the number of its id, and then its value.
        shared = 2
    };

    Type type;
    /// The object, the target or the home.
    ObjectId owner;
    std::uint64_t kind_id;
};

/// Gathers records into blocks.
class RecordWriter {
public:
    explicit RecordWriter(const BlockSink& sink) : sink_(sink) {}

    template <class Filler>
    void add(RecordHead::Type type, ObjectId owner, Kind kind, Filler fill) {
        constexpr std::size_t block_bytes = std::size_t{1} << 20;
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

void write_records(const Kernel& kernel, Engine& engine, RecordWriter writer) {
    const Placement& placement = kernel.objects.placement();
    for (std::uint32_t index = 0; index < placement.local_count(); ++index) {
        const ObjectRef object = kernel.objects.at(index);
        writer.add(RecordHead::Type::object, placement.id_at(index), object.layout->type.kind,
                   [&](Bytes& out) {
                       put(out, object.header());
                       object.layout->type.save(object.body(), out);
                   });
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

void restore_object(const ObjectRef& object, Kind kind, ByteReader in) {
    const ObjectType& type = object.layout->type;
    if (type.kind != kind)
        throw Error(
            fmt::format("it has a {} where the model has a {}", kind_name(kind), kind_name(type.kind)));
    in.read(&object.header(), sizeof(ObjectHeader));
    type.load(object.body(), in);
    if (!in.empty()) throw Error(fmt::format("the members of {} have changed", kind_name(kind)));
}

void restore_records(const Kernel& kernel, Engine& engine, ByteView block, std::uint32_t& stamp) {
    for (ByteReader records(block); !records.empty();) {
        const auto head = records.get<RecordHead>();
        ByteReader in(records.get_sized());
        if (!kernel.objects.placement().is_local(head.owner)) continue;
        const Kind kind = kind_with_id(head.kind_id);
        if (head.type == RecordHead::Type::object) {
            restore_object(kernel.objects.find(head.owner), kind, in);
        } else if (head.type == RecordHead::Type::event) {
            Event event{{in.get<Key>(), head.owner, stamp++}, {}};
            event.count_and_kind += kind;
            event.spilled() ? kernel.payloads.attach(event, in.rest())
                            : in.read(event.bytes.data(), event.bytes.size());
            engine.seed(event);
        } else {
            const SharedId id{in.get<std::uint64_t>(), head.owner};
            if (kind >= shared_types().size() || shared_types()[kind] == nullptr)
                throw Error(kind_name(kind) + " is not a shared type");
            kernel.shared.make(nullptr, id, *shared_types()[kind], in.rest());
            kernel.shared.commit_event();
        }
    }
}

std::string difference(const RunIdentity& stored, const RunIdentity& run) {
    if (stored.model != run.model)
        return fmt::format("it is of the model {}, not {}", stored.model, run.model);
    if (stored.seed != run.seed)
        return fmt::format("it was made with --seed {}, not {}", stored.seed, run.seed);
    const std::string parameter = differing_parameter(stored.parameters, run.parameters);
    if (!parameter.empty()) return "it was made with other parameters: " + parameter;
    return stored.objects == run.objects
               ? ""
               : fmt::format("it has {} objects, not {}", stored.objects, run.objects);
}

std::optional<Fault> about_checkpoint(std::optional<Fault> fault, const char* action, const std::string& path,
                                      bool is_usage) {
    if (!fault) return fault;
    return Fault{.message = fmt::format("cannot {} {}: {}", action, path, fault->message),
                 .is_usage = is_usage};
}

}  // namespace

void check_checkpoint_path(comm::Transport& transport, const std::string& path) {
    const auto fault = attempt([&] {
        if (transport.rank() == 0) const CheckpointWriter trial(path);
    });
    agree_on(transport, about_checkpoint(fault, "write the checkpoint", path, true));
}

void save_checkpoint(comm::Transport& transport, const Kernel& kernel, Engine& engine,
                     const std::string& path, const CheckpointHeader& header) {
    const auto agree = [&](const std::optional<Fault>& fault) {
        agree_on(transport, about_checkpoint(fault, "write the checkpoint", path, false));
    };
    std::optional<CheckpointWriter> file;
    const auto produce = [&](const BlockSink& sink) {
        if (transport.rank() == 0) file.emplace(path).append(header.encode());
        write_records(kernel, engine, RecordWriter(sink));
    };
    agree(stream_to_root(transport, produce, [&](ByteView block) { file->append(block); }));
    agree(attempt([&] {
        if (file) file->commit();
    }));
}

Resumption::Resumption(comm::Transport& transport, const std::string& path, const RunIdentity& run, Time end)
    : transport_(transport), path_(path) {
    const Bytes block = next_block();
    const auto fault = attempt([&] {
        header_ = CheckpointHeader::decode(block);
        if (const std::string reason = difference(header_.run, run); !reason.empty()) throw Error(reason);
        if (header_.totals.committed > 0 && end <= header_.totals.last_time) {
            throw Error(fmt::format("it has already reached time {}; give a later --end than {}",
                                    header_.totals.last_time, end));
        }
    });
    agree_on(transport, about_checkpoint(fault, "resume from", path, true));
}

Bytes Resumption::next_block() {
    Bytes block;
    on_all_ranks(transport_, [&] {
        if (transport_.rank() != 0) return;
        if (!reader_) reader_.emplace(path_);
        block = reader_->next_block();
    });
    return comm::broadcast(transport_, std::move(block));
}

void Resumption::restore(const Kernel& kernel, Engine& engine) {
    kernel.shared.clear();
    std::uint32_t stamp = 0;
    std::optional<Fault> fault;
    for (Bytes block = next_block(); !block.empty(); block = next_block()) {
        if (!fault) fault = attempt([&] { restore_records(kernel, engine, block, stamp); });
    }
    agree_on(transport_, about_checkpoint(fault, "resume from", path_, true));
}

}  // namespace lazywarp::detail
