#include "core/tracing/trace.hpp"

#include <fmt/format.h>

#include <compare>
#include <lazywarp/error.hpp>
#include <set>

#include "comm/collectives.hpp"
#include "core/format/trace_reader.hpp"
#include "core/process/library_events.hpp"
#include "core/tracing/assembly.hpp"

namespace lazywarp::detail {

namespace fs = std::filesystem;

namespace {

/// A type of event, ordered as a trace numbers them. Any object can meet any of the program's processes, so
/// those come after the model's own events.
struct TracedKind {
    bool is_process;
    std::string name;
    Kind kind;

    // NOLINTNEXTLINE(modernize-use-nullptr): it takes the comparison with 0 for one with a pointer.
    friend auto operator<=>(const TracedKind&, const TracedKind&) = default;
};

std::set<TracedKind> traced_kinds(const Blueprint& blueprint) {
    std::set<TracedKind> kinds;
    for (const ObjectType& type : blueprint.types) {
        for (const auto& [kind, run, reach] : *type.handlers)
            kinds.insert({.is_process = false, .name = kind_name(kind), .kind = kind});
    }
    for (const auto& [kind, run, reach] : process_handlers())
        kinds.insert({.is_process = true, .name = kind_name(kind), .kind = kind});
    return kinds;
}

void require_traced_objects(const TraceFilter& filter, ObjectId object_count) {
    for (const auto& [first, last] : filter.objects) {
        if (first < object_count) continue;
        throw UsageError(
            fmt::format("--trace-objects names object {}, but the model has only {}", first, object_count));
    }
}

/// Returns nothing unless the path has a trace that can be read.
std::optional<TraceHeader> header_of_trace_at(const fs::path& path) {
    std::optional<TraceHeader> header;
    attempt([&] { header = TraceReader(path).header(); });
    return header;
}

}  // namespace

Trace::Trace(comm::Transport& transport, const Options& options, const Blueprint& blueprint,
             TraceHeader header, std::ostream& warnings)
    : transport_(transport),
      path_(options.trace),
      warnings_(warnings),
      parts_(path_),
      header_(std::move(header)),
      filter_(options.trace_filter) {
    header_.filter = filter_.words;
    header_.statistics = options.statistics_words();
    header_.is_compressed = options.trace_compress;
    header_.writers = blueprint.parts;
    header_.plots = blueprint.plots;
    require_traced_objects(filter_, blueprint.object_count);

    const bool is_root = transport.rank() == 0;
    prepare_on_all_ranks([&] {
        if (is_root) claim_.emplace(path_);
    });
    prepare_on_all_ranks([&] {
        if (is_root) refuse_to_replace_earlier_part();
        if (transport.rank() == transport.host_ranks().front()) move_old_parts_aside();
    });
    try {
        prepare_on_all_ranks([&] { open_journal(blueprint); });
    } catch (const Error&) {
        remove_parts();
        throw;
    }
}

Trace::~Trace() {
    if (!keeps_parts_) remove_parts();
}

fs::path Trace::own_journal_path() const {
    return parts_.journal(static_cast<std::uint64_t>(transport_.rank()));
}

void Trace::prepare_on_all_ranks(const std::function<void()>& work) {
    std::optional<Fault> fault = attempt(work);
    if (fault) {
        fault = Fault{.message = fmt::format("cannot write the trace {}: {}", path_.string(), fault->message),
                      .is_usage = true};
    }
    agree_on(transport_, fault);
}

void Trace::agree_on_written(std::optional<Fault> fault) {
    if (fault) {
        fault = Fault{.message = fmt::format("cannot write the trace {}: {}; what was written is in {}",
                                             path_.string(), fault->message, parts_.folder.string())};
    }
    agree_on(transport_, fault);
}

void Trace::refuse_to_replace_earlier_part() const {
    const bool is_resumed = header_.before.committed > 0;
    if (!is_resumed) return;
    const std::optional<TraceHeader> old = header_of_trace_at(path_);
    if (old && old->run == header_.run && old->before.committed < header_.before.committed)
        throw Error("it holds an earlier part of this simulation; give the resumed run another file");
}

void Trace::move_old_parts_aside() const {
    std::error_code error;
    if (!fs::is_directory(parts_.folder, error)) return;
    // An empty folder holds nothing to recover.
    if (fs::is_empty(parts_.folder, error)) {
        const bool is_removed = fs::remove(parts_.folder, error);
        if (is_removed) return;
    }
    const fs::path aside = unused_path(follow_links(path_).string() + ".killed", ".parts");
    fs::rename(parts_.folder, TraceParts(aside).folder, error);
    // Where hosts share the folder, the rename works for only one of them.
    if (error) return;
    warnings_ << fmt::format(
        "warning: an earlier run left parts of this trace; 'lazywarp trace recover {}' saves them\n",
        aside.string());
}

void Trace::open_journal(const Blueprint& blueprint) {
    std::error_code error;
    fs::create_directory(parts_.folder, error);
    if (error) throw Error(error.message());

    std::vector<std::uint16_t> kind_numbers(kind_count());
    for (const TracedKind& traced : traced_kinds(blueprint)) {
        kind_numbers[traced.kind] = static_cast<std::uint16_t>(header_.kinds.size());
        header_.kinds.push_back(traced.name);
    }
    journal_.emplace(own_journal_path(), header_, filter_, std::move(kind_numbers));
}

void Trace::remove_parts() {
    // NFS only renames a file that is removed while it is open, so the folder would not be empty.
    journal_.reset();
    std::error_code ignored;
    fs::remove(own_journal_path(), ignored);
    if (transport_.rank() == 0) fs::remove(parts_.marker(), ignored);
    // This works only on an empty folder, and so for the last rank that gets here.
    if (fs::is_directory(parts_.folder, ignored)) fs::remove(parts_.folder, ignored);
}

void Trace::check_journals() {
    std::optional<Fault> fault;
    if (journal_->fault()) fault = Fault{*journal_->fault()};
    agree_on_written(fault);
}

void Trace::complete() {
    journal_->flush(first_key_at(header_.reached));
    keeps_parts_ = true;
    check_journals();
    agree_on_written(write_draft());
    std::optional<Fault> fault;
    if (transport_.rank() == 0) fault = attempt([&] { publish_draft(); });
    agree_on_written(fault);
    keeps_parts_ = false;
}

std::optional<Fault> Trace::write_draft() {
    const bool is_root = transport_.rank() == 0;
    std::optional<TraceFile> file;
    std::optional<Fault> fault = assemble_trace(transport_, parts_, header_.is_compressed, file);
    // This also makes sure that no rank is still writing when rank 0 closes the file.
    const bool is_assembled = !comm::any(transport_, fault.has_value());
    if (is_root && is_assembled) {
        filter_.warn_of_missing(file->paths(), warnings_);
        fault = attempt([&] { file->close(header_); });
    }
    file.reset();

    const bool has_failed = comm::any(transport_, fault.has_value());
    std::error_code ignored;
    if (is_root && has_failed) fs::remove(parts_.draft(), ignored);
    return fault;
}

void Trace::publish_draft() const {
    const File marker(parts_.marker(), File::Mode::create);
    if (!supersedes_earlier()) claim_->keep_earlier(warnings_);
    claim_->replace_with(parts_.draft());
}

bool Trace::supersedes_earlier() const {
    const std::optional<TraceHeader> old = header_of_trace_at(path_);
    if (!old || old->run != header_.run || old->statistics != header_.statistics) return false;
    const bool keeps_as_much = old->filter == header_.filter || header_.filter.empty();
    const bool starts_as_early = old->before.committed >= header_.before.committed;
    const bool ends_as_late = old->reached < header_.reached || old->digest == header_.digest;
    return keeps_as_much && starts_as_early && ends_as_late;
}

}  // namespace lazywarp::detail
