#pragma once

#include <functional>
#include <map>
#include <optional>

#include "core/format/file.hpp"
#include "core/format/table.hpp"
#include "core/format/trace_filter.hpp"
#include "core/format/trace_header.hpp"

namespace lazywarp::detail {

/// A journal file is this magic, the trace's format version, and frames: each a type, a size and bytes.
inline constexpr std::string_view journal_magic = "lazywarp part\r\n\x1a";
enum class JournalFrame : std::uint64_t {
    header = 0,
    /// An encoded `TableBlock`.
    rows = 1,
    /// A key: all that this rank commits before it is in the earlier frames.
    watermark = 2,
    /// This rank commits nothing before its next watermark.
    asleep = 3
};

/// Visits the frames of a journal. One that a kill has cut short is not among them.
void read_journal(const std::filesystem::path& path,
                  const std::function<void(JournalFrame, ByteView)>& visit);

/// Visits the encoded blocks for which `is_wanted(path, rows)`, and hardly reads the others.
void read_rows_of(const std::filesystem::path& path,
                  const std::function<bool(std::string_view, std::uint64_t)>& is_wanted,
                  const std::function<void(ByteView)>& visit);

/// One rank's part of a trace while the run lasts: blocks of rows, appended to a file of its own. So ranks
/// write side by side, none holds more than a block of any table, and a kill loses only the last moment.
///
/// Adding never throws, since a rank cannot leave a run alone. After an error it only keeps the `fault`.
class Journal {
public:
    /// A row of /gvt.
    struct Round {
        std::int64_t rank;
        double wall_seconds;
        Time gvt;
        std::uint64_t committed;
        std::uint64_t rolled_back;
        std::uint64_t memory_bytes;
    };
    /// A row of /traffic.
    struct Traffic {
        std::int64_t from;
        std::int64_t to;
        std::uint64_t events;
    };

    /// A row of /load.
    struct Load {
        std::int64_t rank;
        double wall_seconds;
        double busy_seconds;
        std::uint64_t objects;
    };
    /// A row of /moves, without its reason.
    struct Move {
        double wall_seconds;
        double seconds;
        Time time;
        std::uint64_t objects;
        std::uint64_t ranks;
    };

    /// `kind_numbers` gives the trace's number for each kind of event.
    Journal(const std::filesystem::path& path, const TraceHeader& header, TraceFilter filter,
            std::vector<std::uint16_t> kind_numbers);

    bool keeps_events() const { return keeps_events_; }
    void add_event(const Event& event) {
        if (!keeps_events_ || !filter_.keeps(event.time, event.target)) return;
        const auto set = [row = event_rows_, columns = events_.columns.data()](std::size_t column,
                                                                               auto value) {
            std::memcpy(columns[column].data.data() + row * sizeof value, &value, sizeof value);
        };
        set(0, event.time);
        set(1, event.depth);
        set(2, event.sender);
        set(3, event.count());
        set(4, event.target);
        set(5, kind_numbers_[event.kind()]);
        if (++event_rows_ == block_rows) write_events();
    }
    /// All events before the round's GVT have been added.
    void add_round(const Round& round);
    void add_traffic(const Traffic& traffic) { add_row(traffic_, bytes_of(traffic)); }
    void add_load(const Load& load) { add_row(loads_, bytes_of(load)); }
    void add_move(const Move& move, std::string_view reason);
    void add_table(TableBlock block) {
        if (block.rows > 0) write(block);
    }
    void add_name(ObjectId object, std::string_view name);
    /// Takes what `encode_record` returned, from the event with this key at this object and time.
    void add_record(const Key& key, ObjectId object, Time time, ByteView record);

    /// Writes the rows that are still in memory, which with the earlier ones are all before `watermark`.
    void flush(const Key& watermark);
    /// After a flush: until the next, the other ranks need not wait for this one's watermark.
    void fall_asleep();
    const std::optional<std::string>& fault() const { return fault_; }

    static constexpr std::size_t block_rows = 16384;

private:
    void write_events();
    void write(TableBlock& block);
    void write_frame(JournalFrame type, std::size_t size, ByteView start);
    void add_row(TableBlock& block, ByteView cells);
    void guarded(const std::function<void()>& work);

    File file_;
    TraceFilter filter_;
    bool keeps_events_;
    std::vector<std::uint16_t> kind_numbers_;
    TableBlock events_;  // between writes, its columns have room for a whole block
    std::size_t event_rows_ = 0;
    TableBlock rounds_;
    TableBlock traffic_;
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
    std::map<std::string, TableBlock> records_;
    double last_flushed_ = 0;
    std::optional<std::string> fault_;
};

}  // namespace lazywarp::detail
