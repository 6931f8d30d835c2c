#pragma once

#include <functional>
#include <lazywarp/detail/event.hpp>
#include <map>
#include <optional>

#include "core/trace/file.hpp"
#include "core/trace/table.hpp"

namespace lazywarp::detail {

/// One rank's part of a trace while the run lasts: blocks of rows, appended to a file of its own. So ranks
/// write side by side, and none holds more than a block of any table.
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

    /// `kind_numbers` gives the trace's number for each kind of event.
    Journal(const std::filesystem::path& path, std::vector<std::uint16_t> kind_numbers);

    void add_event(const Event& event) {
        Column* column = events_.columns.data();
        put(column[0].data, event.time);
        put(column[1].data, event.depth);
        put(column[2].data, event.sender);
        put(column[3].data, event.count());
        put(column[4].data, event.target);
        put(column[5].data, kind_numbers_[event.kind()]);
        if (++events_.rows == block_rows) write(events_);
    }
    void add_round(const Round& round);
    /// Takes what `encode_record` returned.
    void add_record(ByteView record);

    /// Writes the rows that are still in memory.
    void flush();
    const std::optional<std::string>& fault() const { return fault_; }

    /// Reads the encoded blocks back.
    void replay(const std::function<void(ByteView)>& visit) const;

    static constexpr std::size_t block_rows = 16384;

private:
    void write(TableBlock& block);
    void guarded(const std::function<void()>& work);

    File file_;
    std::vector<std::uint16_t> kind_numbers_;
    TableBlock events_;
    TableBlock rounds_;
    std::map<std::string, TableBlock> records_;
    std::optional<std::string> fault_;
};

}  // namespace lazywarp::detail
