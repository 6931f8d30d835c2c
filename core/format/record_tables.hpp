#pragma once

#include <map>
#include <optional>

#include "core/format/table.hpp"
#include "core/format/trace_filter.hpp"

namespace lazywarp::detail {

/// The records of one run of an experiment, in memory.
///
/// Adding never throws, since a rank cannot leave a run alone. `encode` does, after an error.
class RecordTables {
public:
    explicit RecordTables(TraceFilter filter) : filter_(std::move(filter)) {}

    /// Takes what `encode_record` returned.
    void add(ObjectId object, Time time, ByteView record);
    /// Sized blocks, so those of several ranks can be joined end to end.
    Bytes encode() const;

private:
    TraceFilter filter_;
    std::map<std::string, TableBlock> tables_;
    std::optional<std::string> fault_;
};

}  // namespace lazywarp::detail
