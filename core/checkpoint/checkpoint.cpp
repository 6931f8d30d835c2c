#include "core/checkpoint/checkpoint.hpp"

#include <fmt/format.h>

#include <lazywarp/error.hpp>
#include <numeric>

#include "comm/collectives.hpp"
#include "core/balance/parcels.hpp"
#include "core/checkpoint/checkpoint_records.hpp"
#include "core/format/json/summary_json.hpp"
#include "core/parallel_io/shared_file.hpp"

namespace lazywarp::detail {
namespace {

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

/// One rank's blocks. Their size is needed first, so unless they are few they are made twice.
class OwnBlocks {
public:
    OwnBlocks(const Kernel& kernel, Engine& engine) : kernel_(kernel), engine_(engine) {}

    void measure() {
        write_records(kernel_, engine_, [&](ByteView block) {
            bytes_ += block.size() + block_overhead;
            bytes_ <= most_kept ? void(kept_.emplace_back(block)) : kept_.clear();
        });
    }
    std::uint64_t bytes() const { return bytes_; }
    void give(const BlockSink& sink) const {
        if (bytes_ > most_kept) write_records(kernel_, engine_, sink);
        for (const Bytes& block : kept_) sink(block);
    }

private:
    static constexpr std::uint64_t most_kept = std::uint64_t{32} << 20;

    const Kernel& kernel_;
    Engine& engine_;
    std::uint64_t bytes_ = 0;
    std::vector<Bytes> kept_;
};

/// Collective: where each rank's part begins, and then where the last ends. That of rank 0 has the header
/// too.
std::vector<std::uint64_t> lay_out_parts(comm::Transport& transport, std::uint64_t own_bytes) {
    const std::array own{static_cast<std::uint64_t>(transport.rank()), own_bytes};
    const Bytes all = comm::broadcast(transport, comm::concatenate(transport, Bytes(bytes_of(own))));
    std::vector<std::uint64_t> edges(static_cast<std::size_t>(transport.size()) + 1);
    const std::uint64_t page = part_alignment(transport);
    for (ByteReader in(all); !in.empty();) {
        const auto [rank, bytes] = in.get<decltype(std::array{own_bytes, own_bytes})>();
        edges[rank + 1] =
            bytes % page == 0 ? bytes : (bytes + block_overhead + least_padding + page - 1) / page * page;
    }
    std::partial_sum(edges.begin(), edges.end(), edges.begin());
    return edges;
}

void write_part(const std::filesystem::path& path, std::uint64_t offset, std::uint64_t end,
                const OwnBlocks& blocks) {
    File file(path, File::Mode::update);
    const std::uint64_t filled = offset + blocks.bytes();
    blocks.give([&](ByteView block) { offset = write_block(file, offset, block); });
    if (offset != filled) throw Error("the model's serialize does not give the same twice");
    if (offset < end) write_block(file, offset, padding_block(end - offset - block_overhead));
    file.sync();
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
    OwnBlocks blocks(kernel, engine);
    const auto begin_file = [&] {
        if (claim_) file.emplace(*claim_).append(header.encode());
    };
    agree(attempt([&] { begin_file(), blocks.measure(); }));
    const auto edges = lay_out_parts(transport_, blocks.bytes() + (file ? file->offset() : 0));
    const auto rank = static_cast<std::size_t>(transport_.rank());
    const std::filesystem::path draft = Draft::path_for(path_);
    // The block that ends the file takes the place of the trial.
    if (is_shared(transport_, draft, edges.back())) {
        agree(attempt(
            [&] { write_part(draft, file ? file->offset() : edges[rank], edges[rank + 1], blocks); }));
        if (file) file->skip_to(edges.back());
    } else {
        agree(stream_to_root(
            transport_, [&](const BlockSink& sink) { begin_file(), blocks.give(sink); },
            [&](ByteView block) { file->append(block); }));
    }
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

// A rank takes the blocks that begin in its share of the file. On as many ranks as wrote it, most are its
// own. Its host may have another file of that name, even one of the same cut with the events in another
// order.
std::vector<std::uint64_t> Resumption::own_blocks() {
    using Listed = CheckpointReader::Listed;
    const Bytes list = share([&] {
        const std::vector<Listed> blocks = reader_->list_blocks();
        return Bytes(std::as_bytes(std::span(blocks)));
    });
    const std::uint64_t end = ByteReader(ByteView(list).last(sizeof(Listed))).get<Listed>().offset;
    const auto for_each_own = [&](int readers, const auto& visit) {
        for (ByteReader in(ByteView(list).first(list.size() - sizeof(Listed))); !in.empty();) {
            const auto block = in.get<Listed>();
            if (std::cmp_equal(block.offset / (end / static_cast<std::uint64_t>(readers) + 1),
                               transport_.rank()))
                visit(block);
        }
    };
    bool lacks_some = false;
    const auto fault = attempt([&] {
        if (transport_.rank() != 0) reader_.emplace(path_);
        for_each_own(transport_.size(),
                     [&](const Listed& block) { lacks_some = lacks_some || !reader_->has(block); });
    });
    std::vector<std::uint64_t> own;
    for_each_own(comm::any(transport_, fault || lacks_some) ? 1 : transport_.size(),
                 [&](const Listed& block) { own.push_back(block.offset); });
    return own;
}

void Resumption::restore(const Kernel& kernel, Engine& engine) {
    kernel.shared.clear();
    if (header_.program.has_first_streams) kernel.executor.use_first_streams();
    RecordReader records(kernel, engine, header_);
    std::optional<Fault> fault = attempt([&] {
        if (transport_.rank() == 0 && !header_.measures.empty())
            kernel.ledger.measures().merge(header_.measures);
    });
    const std::vector<std::uint64_t> own = own_blocks();
    // In turns, so that no rank holds much of what is not its own.
    constexpr std::size_t turn_bytes = std::size_t{16} << 20;
    for (auto next = own.begin(); comm::any(transport_, next != own.end() && !fault);) {
        Parcels parcels;
        const auto read = [&] {
            for (std::size_t bytes = 0; next != own.end() && bytes < turn_bytes; ++next) {
                const Bytes block = reader_->block_at(*next);
                bytes += block.size();
                for (ByteReader in(block); !in.empty();) {
                    if (const auto other = records.restore(in))
                        parcels.to(other->first, Parcels::Content::objects).append(other->second);
                }
            }
        };
        if (!fault) fault = attempt(read);
        parcels.exchange(transport_);
        if (!fault)
            fault = attempt([&] {
                parcels.take(Parcels::Content::objects, [&](ByteReader& in) { records.restore(in); });
            });
    }
    agree_on(transport_, about_checkpoint(fault, "resume from", path_, true));
    fault = attempt([&] { records.finish(); });
    agree_on(transport_, about_checkpoint(fault, "resume from", path_, true));
}

}  // namespace lazywarp::detail
