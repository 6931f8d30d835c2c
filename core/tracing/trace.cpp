#include "core/tracing/trace.hpp"

#include <fmt/format.h>

#include <lazywarp/error.hpp>
#include <set>

#include "comm/collectives.hpp"
#include "core/format/trace_reader.hpp"
#include "core/parallel_io/shared_file.hpp"
#include "core/parallel_io/stream.hpp"
#include "core/tracing/table_writer.hpp"

namespace lazywarp::detail {

namespace fs = std::filesystem;

Trace::Trace(comm::Transport& transport, const Options& options, const Blueprint& blueprint,
             TraceHeader header, std::ostream& warnings)
    : transport_(transport),
      path_(options.trace),
      warnings_(warnings),
      parts_(path_),
      header_(std::move(header)),
      filter_(options.trace_filter) {
    header_.filter = options.trace_filter.words;
    header_.statistics = options.statistics_words();
    header_.is_compressed = options.trace_compress;
    header_.writers = blueprint.parts;
    header_.plots = blueprint.plots;
    for (const auto& [first, last] : options.trace_filter.objects) {
        if (first >= blueprint.object_count)
            throw UsageError(fmt::format("--trace-objects names object {}, but the model has only {}", first,
                                         blueprint.object_count));
    }
    agree(attempt([&] {
              if (transport.rank() == 0) claim_.emplace(path_);
          }),
          true);
    agree(attempt([&] { prepare(); }), true);
    const auto fault = attempt([&] {
        std::error_code error;
        if (fs::create_directory(parts_.folder, error); error) throw Error(error.message());
        auto numbers = number_kinds(blueprint);
        journal_.emplace(parts_.journal(static_cast<std::uint64_t>(transport.rank())), header_,
                         options.trace_filter, std::move(numbers));
    });
    try {
        agree(fault, true);
    } catch (const Error&) {
        remove_parts();
        throw;
    }
}

Trace::~Trace() {
    if (!keeps_parts_) remove_parts();
}

void Trace::agree(const std::optional<Fault>& fault, bool is_usage) {
    if (!fault) return agree_on(transport_, std::nullopt);
    const std::string hint =
        is_usage ? "" : fmt::format("; what was written is in {}", parts_.folder.string());
    agree_on(transport_, Fault{.message = fmt::format("cannot write the trace {}: {}{}", path_.string(),
                                                      fault->message, hint),
                               .is_usage = is_usage});
}

// The last rank to get here finds the folder empty, and so removes it.
void Trace::remove_parts() {
    // NFS only renames a file that is removed while it is open, so the folder would not be empty.
    journal_.reset();
    std::error_code ignored;
    fs::remove(parts_.journal(static_cast<std::uint64_t>(transport_.rank())), ignored);
    if (transport_.rank() == 0) fs::remove(parts_.marker(), ignored);
    if (fs::is_directory(parts_.folder, ignored)) fs::remove(parts_.folder, ignored);
}

void Trace::prepare() const {
    if (transport_.rank() == 0 && header_.before.committed > 0) {
        TraceHeader old;
        attempt([&] { old = TraceReader(path_).header(); });
        if (old.run == header_.run && old.before.committed < header_.before.committed) {
            throw Error("it holds an earlier part of this simulation; give the resumed run another file");
        }
    }
    std::error_code error;
    if (transport_.rank() != transport_.host_ranks().front() || !fs::is_directory(parts_.folder, error))
        return;
    // An empty folder holds nothing to recover.
    if (fs::is_empty(parts_.folder, error) && fs::remove(parts_.folder, error)) return;
    // Where hosts share the folder, one of them wins.
    const fs::path aside = unused_path(follow_links(path_).string() + ".killed", ".parts");
    if (fs::rename(parts_.folder, TraceParts(aside).folder, error); error) return;
    warnings_ << fmt::format(
        "warning: an earlier run left parts of this trace; 'lazywarp trace recover {}' saves them\n",
        aside.string());
}

// Any object can meet any of the program's processes, so their types come after the model's own events.
std::vector<std::uint16_t> Trace::number_kinds(const Blueprint& blueprint) {
    std::set<std::tuple<bool, std::string, Kind>> handled;
    for (const ObjectType& type : blueprint.types) {
        for (const auto& [kind, run, reach] : *type.handlers) handled.emplace(false, kind_name(kind), kind);
    }
    for (const auto& [kind, run, reach] : process_handlers()) handled.emplace(true, kind_name(kind), kind);
    std::vector<std::uint16_t> numbers(kind_count());
    for (const auto& [is_process, name, kind] : handled) {
        numbers[kind] = static_cast<std::uint16_t>(header_.kinds.size());
        header_.kinds.push_back(name);
    }
    return numbers;
}

// Whether the file that is there holds nothing that this trace lacks.
bool Trace::supersedes_earlier() const {
    TraceHeader old;
    return !attempt([&] { old = TraceReader(path_).header(); }) && old.run == header_.run &&
           old.statistics == header_.statistics && (old.filter == header_.filter || header_.filter.empty()) &&
           old.before.committed >= header_.before.committed &&
           (old.reached < header_.reached || old.digest == header_.digest);
}

void Trace::check_journals() {
    agree(journal_->fault() ? std::optional(Fault{*journal_->fault()}) : std::nullopt, false);
}

std::optional<Fault> Trace::assemble(std::optional<TraceFile>& file) {
    const bool is_root = transport_.rank() == 0;
    if (is_root) attempt([&] { File(parts_.draft(), File::Mode::create); });
    const bool shares = is_shared(transport_, parts_.draft(), 0);
    const std::uint64_t alignment = shares ? part_alignment(transport_) : 1;
    auto fault = attempt([&] {
        if (is_root) file.emplace(parts_.draft(), header_.is_compressed, alignment);
    });
    if (comm::any(transport_, fault.has_value())) return fault;

    const fs::path journal = parts_.journal(static_cast<std::uint64_t>(transport_.rank()));
    std::set<std::string, std::less<>> written;
    for (const TableBlock& shape :
         shares ? tables_for_all_ranks(transport_, journal) : std::vector<TableBlock>()) {
        TableWriter writer(transport_, parts_.draft(), file ? &*file : nullptr, shape, header_.is_compressed);
        const auto is_its_own = [&](std::string_view path, std::uint64_t /*rows*/) {
            return path == shape.path;
        };
        fault = attempt([&] {
            read_rows_of(journal, is_its_own, [&](ByteView block) { writer.add(TableBlock::decode(block)); });
        });
        if (auto other = writer.finish(); !fault) fault = std::move(other);
        if (comm::any(transport_, fault.has_value())) return fault;
        written.insert(shape.path);
    }
    const auto is_left = [&](std::string_view path, std::uint64_t /*rows*/) {
        return !written.contains(path);
    };
    return stream_to_root(
        transport_, [&](const BlockSink& sink) { read_rows_of(journal, is_left, sink); },
        [&](ByteView block) { file->append(TableBlock::decode(block)); });
}

void Trace::complete() {
    journal_->flush({header_.reached, 0, 0, 0});
    keeps_parts_ = true;
    check_journals();

    const bool is_root = transport_.rank() == 0;
    std::optional<TraceFile> file;
    auto fault = assemble(file);
    // No rank is still writing when rank 0 closes the file.
    if (comm::any(transport_, fault.has_value())) file.reset();
    if (file) filter_.warn_of_missing(file->paths(), warnings_);
    if (file) fault = attempt([&] { file->close(header_); });
    file.reset();
    std::error_code ignored;
    if (comm::any(transport_, fault.has_value()) && is_root) fs::remove(parts_.draft(), ignored);
    agree(fault, false);
    agree(attempt([&] {
              if (!is_root) return;
              const File marker(parts_.marker(), File::Mode::create);
              if (!supersedes_earlier()) claim_->keep_earlier(warnings_);
              claim_->replace_with(parts_.draft());
          }),
          false);
    keeps_parts_ = false;
}

}  // namespace lazywarp::detail
