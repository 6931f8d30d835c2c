#include <fmt/format.h>

#include <algorithm>
#include <lazywarp/error.hpp>
#include <span>
#include <utility>

#include "comm/collectives.hpp"
#include "core/balance/parcels.hpp"
#include "core/checkpoint/checkpoint.hpp"
#include "core/checkpoint/checkpoint_records.hpp"
#include "core/format/json/summary_json.hpp"

namespace lazywarp::detail {
namespace {

using BlockEntries = std::vector<CheckpointReader::BlockEntry>;

/// A rank reads about so much before the ranks exchange the records that belong elsewhere. It bounds the
/// memory for those, and is large enough to make the exchanges few.
constexpr std::size_t resume_turn_bytes = std::size_t{16} << 20;

void require_same_run(const RunIdentity& stored, const RunIdentity& run) {
    if (stored.model != run.model)
        throw Error(fmt::format("it is of the model {}, not {}", stored.model, run.model));
    if (stored.seed != run.seed)
        throw Error(fmt::format("it was made with --seed {}, not {}", stored.seed, run.seed));
    const std::string parameter = differing_parameter(stored.parameters, run.parameters);
    if (!parameter.empty()) throw Error("it was made with other parameters: " + parameter);
    if (stored.objects != run.objects)
        throw Error(fmt::format("it has {} objects, not {}", stored.objects, run.objects));
}

void require_resumable(const CheckpointHeader& header, const RunIdentity& run, Time end, Time warm_up) {
    if (header.is_experiment)
        throw Error("it is of an experiment; give its --replications, --precision or --sweep");
    if (header.warm_up != warm_up)
        throw Error(fmt::format("it was made with --warm-up {}, not {}", header.warm_up, warm_up));
    // This is false for a NaN too.
    const bool stops_after_last_event = header.stop > header.totals.last_time;
    if (!stops_after_last_event) reject_records();
    require_same_run(header.run, run);
    if (header.totals.committed > 0 && end <= header.totals.last_time) {
        throw Error(fmt::format("it has already reached time {}; give a later --end than {}",
                                header.totals.last_time, end));
    }
}

/// Cuts the file into equal shares for the first `readers` ranks, and returns the blocks that begin in that
/// of `rank`. On as many ranks as wrote the file, most of those hold the rank's own records.
BlockEntries blocks_in_share(const BlockEntries& all, int rank, int readers) {
    // The last block is the empty one at the end, which no rank needs.
    const std::uint64_t share_bytes = all.back().offset / static_cast<std::uint64_t>(readers) + 1;
    BlockEntries share;
    for (const auto& block : std::span(all).first(all.size() - 1)) {
        if (std::cmp_equal(block.offset / share_bytes, rank)) share.push_back(block);
    }
    return share;
}

/// Restores the block's records that are this rank's own, and puts the others into parcels for their ranks.
void restore_or_forward(ByteView block, RecordReader& records, Parcels& parcels) {
    ByteReader in(block);
    while (!in.empty()) {
        const std::optional<ForeignRecord> foreign = records.restore(in);
        if (foreign) parcels.to(foreign->rank, Parcels::Content::objects).append(foreign->bytes);
    }
}

}  // namespace

Resumption::Resumption(comm::Transport& transport, const std::string& path, const RunIdentity& run, Time end,
                       Time warm_up)
    : transport_(transport), path_(path) {
    const Bytes format_and_header = read_on_root([&] {
        reader_.emplace(path);
        Bytes bytes(bytes_of(reader_->format()));
        bytes.append(reader_->header().encode());
        return bytes;
    });
    agree_on_read(attempt([&] {
        ByteReader in(format_and_header);
        const auto format = in.get<std::uint64_t>();
        header_ = CheckpointHeader::decode(in.rest(), format);
        require_resumable(header_, run, end, warm_up);
    }));
}

Bytes Resumption::read_on_root(const std::function<Bytes()>& read) {
    Bytes bytes;
    on_all_ranks(transport_, [&] {
        if (transport_.rank() == 0) bytes = read();
    });
    return comm::broadcast(transport_, std::move(bytes));
}

void Resumption::agree_on_read(const std::optional<Fault>& fault) {
    std::optional<Fault> described;
    if (fault) {
        described = Fault{.message = fmt::format("cannot resume from {}: {}", path_, fault->message),
                          .is_usage = true};
    }
    agree_on(transport_, described);
}

std::vector<std::uint64_t> Resumption::own_blocks() {
    const Bytes list = read_on_root([&] {
        const BlockEntries blocks = reader_->list_blocks();
        return Bytes(std::as_bytes(std::span(blocks)));
    });
    BlockEntries all;
    ByteReader in(list);
    while (!in.empty()) all.push_back(in.get<CheckpointReader::BlockEntry>());

    // This rank's host may lack the file, or have another of that name. That may even be of the same cut,
    // with the events in another order. So the rank looks for each of its blocks by the checksum that rank 0
    // has found.
    BlockEntries share = blocks_in_share(all, transport_.rank(), transport_.size());
    bool has_share = false;
    attempt([&] {
        if (transport_.rank() != 0) reader_.emplace(path_);
        has_share = std::ranges::all_of(share, [&](const auto& block) { return reader_->has(block); });
    });
    const bool root_reads_all = comm::any(transport_, !has_share);
    if (root_reads_all) share = blocks_in_share(all, transport_.rank(), 1);

    std::vector<std::uint64_t> offsets;
    offsets.reserve(share.size());
    for (const auto& block : share) offsets.push_back(block.offset);
    return offsets;
}

std::optional<Fault> Resumption::restore_records(RecordReader& records, std::optional<Fault> fault) {
    const auto unless_failed = [&](const std::function<void()>& work) {
        if (!fault) fault = attempt(work);
    };
    const std::vector<std::uint64_t> offsets = own_blocks();
    auto next = offsets.begin();
    // A rank that is done or has failed still takes part in the exchanges of the others.
    while (comm::any(transport_, next != offsets.end() && !fault)) {
        Parcels parcels;
        unless_failed([&] {
            for (std::size_t bytes = 0; next != offsets.end() && bytes < resume_turn_bytes; ++next) {
                const Bytes block = reader_->block_at(*next);
                bytes += block.size();
                restore_or_forward(block, records, parcels);
            }
        });
        parcels.exchange(transport_);
        unless_failed(
            [&] { parcels.take(Parcels::Content::objects, [&](ByteReader& in) { records.restore(in); }); });
    }
    return fault;
}

void Resumption::restore(const Kernel& kernel, Engine& engine) {
    kernel.shared.clear();
    if (header_.program.has_format_1_streams) kernel.executor.use_format_1_streams();
    RecordReader records(kernel, engine, header_);
    // The measures are the sums over all ranks, so only one rank takes them up.
    const std::optional<Fault> fault = attempt([&] {
        if (transport_.rank() == 0 && !header_.measures.empty())
            kernel.ledger.measures().merge(header_.measures);
    });
    agree_on_read(restore_records(records, fault));
    // This is agreed on apart, since one rank's fault leaves objects missing on others, and would be hidden
    // by that.
    agree_on_read(attempt([&] { records.require_all_objects(); }));
}

}  // namespace lazywarp::detail
