#include "core/run/checkpoint.hpp"

#include <fmt/core.h>

#include <lazywarp/error.hpp>

#include "comm/collectives.hpp"
#include "core/format/json/summary_json.hpp"
#include "core/run/recoder.hpp"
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
        shared = 2,
        /// The bytes are the encoded lines of the object's annex.
        annex = 3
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
        if (const Lines* annex = object.find_annex()) {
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

/// Gives a rank what a checkpoint has for it.
class RecordReader {
public:
    RecordReader(const Kernel& kernel, Engine& engine, const CheckpointHeader& header)
        : kernel_(kernel), engine_(engine), header_(header), recoder_(header.program) {}

    void restore(ByteView block) {
        for (ByteReader records(block); !records.empty();) {
            const auto head = records.get<RecordHead>();
            const ByteReader in(records.get_sized());
            if (head.owner >= header_.run.objects || head.type > RecordHead::Type::annex) reject();
            if (!kernel_.objects.placement().is_local(head.owner)) continue;
            const Kind kind = recoder_.kind_of(head.kind_id);
            if (head.type == RecordHead::Type::object) restore_object(head.owner, kind, in);
            if (head.type == RecordHead::Type::event) restore_event(head.owner, kind, in);
            if (head.type == RecordHead::Type::shared) restore_shared(head.owner, kind, in);
            if (head.type == RecordHead::Type::annex)
                recoder_.load_annex(kernel_.objects.find(head.owner), ByteReader(in).get_text());
        }
    }

    void finish() const {
        if (objects_ != kernel_.objects.placement().local_count()) reject();
    }

private:
    [[noreturn]] static void reject() { throw Error("its records are corrupt"); }

    void restore_object(ObjectId id, Kind kind, ByteReader in) {
        const ObjectRef object = kernel_.objects.find(id);
        if (const Kind own = object.layout->type.kind; own != kind)
            throw Error(fmt::format("it has a {} where the model has a {}", kind_name(kind), kind_name(own)));
        recoder_.load_object(object, in.rest());
        ++objects_;
    }

    void restore_event(ObjectId target, Kind kind, ByteReader in) {
        Event event{{in.get<Key>(), target, stamp_++}, {}};
        if (!(event.time >= header_.cut.time && event.time >= 0 && event.time < Key::never().time) ||
            event.sender >= header_.run.objects || event.kind() != 0)
            reject();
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

    void restore_shared(ObjectId home, Kind kind, ByteReader in) {
        const SharedId id{in.get<std::uint64_t>(), home};
        if (kind >= shared_types().size() || shared_types()[kind] == nullptr)
            throw Error(kind_name(kind) + " is not a shared type");
        kernel_.shared.make(nullptr, id, *shared_types()[kind], recoder_.value(kind, in.rest()));
        kernel_.shared.commit_event();
    }

    Kernel kernel_;
    Engine& engine_;
    const CheckpointHeader& header_;
    Recoder recoder_;
    std::uint32_t stamp_ = 0;
    std::uint32_t objects_ = 0;
};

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

CheckpointOutput::CheckpointOutput(comm::Transport& transport, const std::string& path, bool is_resumed,
                                   std::ostream& notes)
    : transport_(transport), path_(path), is_own_(is_resumed), notes_(notes) {
    const auto fault = attempt([&] {
        if (transport.rank() == 0) const CheckpointWriter trial(claim_.emplace(path));
    });
    agree_on(transport, about_checkpoint(fault, "write the checkpoint", path, true));
}

bool CheckpointOutput::supersedes_earlier(const CheckpointHeader& header) const {
    CheckpointHeader old{};
    return !attempt([&] { old = CheckpointReader(path_).header(); }) && old.run == header.run &&
           !old.is_experiment && old.warm_up == header.warm_up &&
           old.program.checksum == header.program.checksum && old.totals.committed <= header.totals.committed;
}

void CheckpointOutput::save(const Kernel& kernel, Engine& engine, const CheckpointHeader& header) {
    const auto agree = [&](const std::optional<Fault>& fault) {
        agree_on(transport_, about_checkpoint(fault, "write the checkpoint", path_, false));
    };
    std::optional<CheckpointWriter> file;
    const auto produce = [&](const BlockSink& sink) {
        if (claim_) file.emplace(*claim_).append(header.encode());
        write_records(kernel, engine, RecordWriter(sink));
    };
    agree(stream_to_root(transport_, produce, [&](ByteView block) { file->append(block); }));
    agree(attempt([&] {
        if (!file) return;
        if (!std::exchange(is_own_, true) && !supersedes_earlier(header)) claim_->keep_earlier(notes_);
        file->commit();
    }));
}

Resumption::Resumption(comm::Transport& transport, const std::string& path, const RunIdentity& run, Time end,
                       Time warm_up)
    : transport_(transport), path_(path) {
    const Bytes shared = share([&] {
        Bytes bytes(bytes_of(reader_.emplace(path).format()));
        bytes.append(reader_->header().encode());
        return bytes;
    });
    const auto fault = attempt([&] {
        ByteReader in(shared);
        const auto format = in.get<std::uint64_t>();
        header_ = CheckpointHeader::decode(in.rest(), format);
        if (header_.is_experiment)
            throw Error("it is of an experiment; give its --replications, --precision or --sweep");
        if (header_.warm_up != warm_up)
            throw Error(fmt::format("it was made with --warm-up {}, not {}", header_.warm_up, warm_up));
        if (!(header_.stop > header_.totals.last_time)) throw Error("its records are corrupt");
        if (const std::string reason = difference(header_.run, run); !reason.empty()) throw Error(reason);
        if (header_.totals.committed > 0 && end <= header_.totals.last_time) {
            throw Error(fmt::format("it has already reached time {}; give a later --end than {}",
                                    header_.totals.last_time, end));
        }
    });
    agree_on(transport, about_checkpoint(fault, "resume from", path, true));
}

Bytes Resumption::share(const std::function<Bytes()>& read) {
    Bytes bytes;
    on_all_ranks(transport_, [&] {
        if (transport_.rank() == 0) bytes = read();
    });
    return comm::broadcast(transport_, std::move(bytes));
}

void Resumption::restore(const Kernel& kernel, Engine& engine) {
    kernel.shared.clear();
    if (header_.program.has_first_streams) kernel.executor.use_first_streams();
    RecordReader records(kernel, engine, header_);
    std::optional<Fault> fault = attempt([&] {
        if (transport_.rank() == 0 && !header_.measures.empty())
            kernel.ledger.measures().merge(header_.measures);
    });
    const auto next_block = [&] { return share([&] { return reader_->next_block(); }); };
    for (Bytes block = next_block(); !block.empty(); block = next_block()) {
        if (!fault) fault = attempt([&] { records.restore(block); });
    }
    if (!fault) fault = attempt([&] { records.finish(); });
    agree_on(transport_, about_checkpoint(fault, "resume from", path_, true));
}

}  // namespace lazywarp::detail
