#include "core/trace/trace.hpp"

#include <fmt/core.h>

#include <lazywarp/error.hpp>
#include <set>

#include "core/engine/fault.hpp"
#include "core/trace/trace_file.hpp"

namespace lazywarp::detail {

namespace fs = std::filesystem;

Trace::Trace(comm::Transport& transport, const fs::path& path, const Blueprint& blueprint)
    : transport_(transport), path_(path), parts_(path.string() + ".parts") {
    auto fault = attempt([&] { open(blueprint); });
    if (fault)
        *fault = {.message = fmt::format("cannot write the trace {}: {}", path.string(), fault->message),
                  .is_usage = true};
    try {
        agree_on(transport, fault);
    } catch (const Error&) {
        remove_parts();
        throw;
    }
}

Trace::~Trace() { remove_parts(); }

fs::path Trace::journal_path() const { return parts_ / fmt::format("rank-{}", transport_.rank()); }

// The last rank to get here finds the folder empty, and so removes it.
void Trace::remove_parts() const {
    std::error_code ignored;
    fs::remove(journal_path(), ignored);
    if (transport_.rank() == 0) fs::remove(parts_ / "trace.h5", ignored);
    if (fs::is_directory(parts_, ignored)) fs::remove(parts_, ignored);
}

void Trace::open(const Blueprint& blueprint) {
    // Any object can meet any of the program's processes, so their types come after the model's own events.
    std::set<std::tuple<bool, std::string, Kind>> handled;
    for (const ObjectType& type : blueprint.types) {
        for (const auto& [kind, handler] : *type.handlers) handled.emplace(false, kind_name(kind), kind);
    }
    for (const auto& [kind, handler] : process_handlers()) handled.emplace(true, kind_name(kind), kind);
    std::vector<std::uint16_t> numbers(kind_count());
    for (const auto& [is_process, name, kind] : handled) {
        numbers[kind] = static_cast<std::uint16_t>(kinds_.size());
        kinds_.push_back(name);
    }

    std::error_code error;
    if (fs::exists(path_, error) && !fs::is_regular_file(path_, error))
        throw Error("it is not a regular file");
    if (fs::create_directory(parts_, error); error) throw Error(error.message());
    journal_.emplace(journal_path(), std::move(numbers));
}

void Trace::complete(const TraceHeader& header) {
    journal_->flush();
    fault_ = journal_->fault();
    const auto agree = [&] {
        if (!fault_) return agree_on(transport_, std::nullopt);
        agree_on(transport_, Fault{fmt::format("cannot write the trace {}: {}", path_.string(), *fault_)});
    };
    agree();
    transport_.rank() == 0 ? gather(header) : stream_to_root();
    agree();
    if (transport_.rank() == 0) {
        std::error_code error;
        fs::rename(parts_ / "trace.h5", path_, error);
        if (error) fault_ = error.message();
        fs::remove_all(parts_, error);  // with whatever a killed run on more ranks has left
    }
    agree();
}

// An empty message ends a rank's stream.
void Trace::stream_to_root() {
    const auto fault = attempt([&] { journal_->replay([&](ByteView block) { transport_.send(0, block); }); });
    if (fault) fault_ = fault->message;
    transport_.send(0, {});
}

void Trace::gather(const TraceHeader& header) {
    // After a fault the other ranks' streams are still taken, so that none of them waits for ever.
    const auto step = [&](const std::function<void()>& work) {
        if (fault_) return;
        if (const auto fault = attempt(work)) fault_ = fault->message;
    };
    const fs::path draft = parts_ / "trace.h5";
    std::optional<TraceFile> file;
    step([&] {
        file.emplace(draft);
        journal_->replay([&](ByteView block) { file->append(TableBlock::decode(block)); });
    });
    for (int rank = 1; rank < transport_.size(); ++rank) {
        for (Bytes block = transport_.receive(rank); !block.empty(); block = transport_.receive(rank)) {
            step([&] { file->append(TableBlock::decode(block)); });
        }
    }
    step([&] { file->close(header); });
}

}  // namespace lazywarp::detail
