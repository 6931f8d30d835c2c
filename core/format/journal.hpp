#pragma once

#include <cstdint>
#include <cstring>
#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/format/deferred_error.hpp"
#include "core/format/file.hpp"
#include "core/format/journal_format.hpp"
#include "core/format/table.hpp"
#include "core/format/trace_filter.hpp"
#include "core/format/trace_header.hpp"
#include "core/format/trace_layout.hpp"

namespace lazywarp::detail {

/// Writes one rank's part of a trace while the run lasts. It gathers rows into blocks, and appends those to a
/// file of its own (journal_format.hpp). So ranks write side by side, none holds more than a block of any
/// table, and a kill loses only the last moment. At the end, `Trace` makes one HDF5 file of all journals.
///
/// A failure to write is not thrown, but kept as the `fault`; see `DeferredError`.
class Journal {
public:
    // The members of these four structs are the cells of a row, in the order of the table's columns.

    /// A row of /gvt: what a rank had done when a GVT round ended.
    struct Round {
        std::int64_t rank;
        double wall_seconds;
        Time gvt;
        std::uint64_t committed;
        std::uint64_t rolled_back;
        std::uint64_t memory_bytes;
    };
    /// A row of /traffic: how many events one rank has sent to another.
    struct Traffic {
        std::int64_t from;
        std::int64_t to;
        std::uint64_t events;
    };
    /// A row of /load: how long a rank has been busy so far, and how many objects it has.
    struct Load {
        std::int64_t rank;
        double wall_seconds;
        double busy_seconds;
        std::uint64_t objects;
    };
    /// A row of /moves, without its reason: when objects moved, how long that took, how many they were, and
    /// how many ranks work from then on.
    struct Move {
        double wall_seconds;
        double seconds;
        Time time;
        std::uint64_t objects;
        std::uint64_t ranks;
    };

    /// `kind_numbers` gives each `Kind` of this program its index in `header.kinds`.
    Journal(const std::filesystem::path& path, const TraceHeader& header, TraceFilter filter,
            std::vector<std::uint16_t> kind_numbers);

    bool keeps_events() const { return keeps_events_; }
    void add_event(const Event& event) {
        if (!keeps_events_ || !filter_.keeps(event.time, event.target)) return;
        // The lambda has copies of these two, as the compiler would load the members again after each store.
        const auto set = [row = event_rows_, columns = events_.columns.data()](std::size_t column,
                                                                               auto value) {
            std::memcpy(columns[column].data.data() + row * sizeof value, &value, sizeof value);
        };
        set(EventColumn::time, event.time);
        set(EventColumn::depth, event.depth);
        set(EventColumn::sender, event.sender);
        set(EventColumn::count, event.count());
        set(EventColumn::target, event.target);
        set(EventColumn::kind, kind_numbers_[event.kind()]);
        ++event_rows_;
        if (event_rows_ == block_rows) write_events();
    }
    /// All events before the round's GVT must have been added, since this may flush with it as the watermark.
    void add_round(const Round& round);
    void add_traffic(const Traffic& traffic) { add_row(traffic_, bytes_of(traffic)); }
    void add_load(const Load& load) { add_row(loads_, bytes_of(load)); }
    void add_move(const Move& move, std::string_view reason);
    /// Writes rows that were gathered elsewhere.
    void add_table(TableBlock block) {
        if (block.rows > 0) write(block);
    }
    void add_name(ObjectId object, std::string_view name);
    /// Takes what `encode_record` returned, from the event with this key at this object and time.
    void add_record(const Key& key, ObjectId object, Time time, ByteView record);

    /// Writes the rows that are still in memory. All that this rank commits before `watermark` must have been
    /// added.
    void flush(const Key& watermark);
    /// Notes, after a flush, that this rank commits nothing until its next one. A recovered trace can then
    /// reach beyond this rank's watermark.
    void fall_asleep();
    const std::optional<std::string>& fault() const { return error_.message(); }

private:
    /// A table's rows are written once they are this many, so a full block of events is a chunk of the trace.
    static constexpr std::size_t block_rows = event_chunk_rows;

    /// `cells` has the row's cells end to end.
    void add_row(TableBlock& block, ByteView cells);
    void write_events();
    /// Writes the block's rows, unless the filter leaves its table out, and empties the block.
    void write(TableBlock& block);
    /// Writes the head of a frame and the `start` of its content. The caller writes the rest of the `size`
    /// bytes.
    void begin_frame(JournalFrame type, std::size_t size, ByteView start);
    void write_frame(JournalFrame type, ByteView content) { begin_frame(type, content.size(), content); }

    File file_;
    TraceFilter filter_;
    bool keeps_events_;
    std::vector<std::uint16_t> kind_numbers_;
    /// Between writes, its columns are as long as a full block, so that `add_event` need not grow them. Only
    /// the first `event_rows_` cells of each are in use.
    TableBlock events_ = events_table();
    std::size_t event_rows_ = 0;
    TableBlock rounds_{"/gvt",
                       {{"rank", ColumnType::int64},
                        {"wall_seconds", ColumnType::float64},
                        {"gvt", ColumnType::float64},
                        {"committed", ColumnType::uint64},
                        {"rolled_back", ColumnType::uint64},
                        {"memory_bytes", ColumnType::uint64}}};
    TableBlock traffic_{
        "/traffic", {{"from", ColumnType::int64}, {"to", ColumnType::int64}, {"events", ColumnType::uint64}}};
    TableBlock loads_{"/load",
                      {{"rank", ColumnType::int64},
                       {"wall_seconds", ColumnType::float64},
                       {"busy_seconds", ColumnType::float64},
                       {"objects", ColumnType::uint64}}};
    TableBlock moves_{"/moves",
                      {{"wall_seconds", ColumnType::float64},
                       {"seconds", ColumnType::float64},
                       {"time", ColumnType::float64},
                       {"objects", ColumnType::uint64},
                       {"ranks", ColumnType::uint64},
                       {"reason", ColumnType::text}}};
    TableBlock names_{"/objects", {{"id", ColumnType::uint64}, {"name", ColumnType::text}}};
    /// The unwritten rows of the model's tables, by path.
    std::map<std::string, TableBlock> records_;
    /// The wall time, in seconds, of the last round that led to a flush.
    double last_flush_seconds_ = 0;
    DeferredError error_;
};

}  // namespace lazywarp::detail
