#pragma once

#include <map>
#include <string>
#include <utility>

#include "core/format/deferred_error.hpp"
#include "core/format/table.hpp"
#include "core/format/trace_filter.hpp"

namespace lazywarp::detail {

/// Gathers the records of one run of an experiment in memory, since such a run has no journal.
///
/// A failure to add a record is thrown only by `encode`; see `DeferredError`.
class RecordTables {
public:
    explicit RecordTables(TraceFilter filter) : filter_(std::move(filter)) {}

    /// Takes what `encode_record` returned, from an event at this object and time.
    void add(ObjectId object, Time time, ByteView record);
    /// Gives each table as a sized, encoded `TableBlock`, so that the bytes of several ranks can be joined
    /// end to end. The checkpoint of an experiment stores them.
    Bytes encode() const;

private:
    TraceFilter filter_;
    /// The tables by their paths.
    std::map<std::string, TableBlock> tables_;
    DeferredError error_;
};

}  // namespace lazywarp::detail
