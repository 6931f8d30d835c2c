#include "core/format/record_tables.hpp"

#include <lazywarp/error.hpp>

namespace lazywarp::detail {

void RecordTables::add(ObjectId object, Time time, ByteView record) {
    if (fault_ || !filter_.keeps(time, object)) return;
    try {
        const TableBlock row = TableBlock::decode(record);
        if (!filter_.keeps_table(row.path)) return;
        const auto [table, is_new] = tables_.try_emplace(row.path, row);
        if (!is_new) table->second.append(row);
    } catch (const Error& error) {
        fault_ = error.what();
    }
}

Bytes RecordTables::encode() const {
    if (fault_) throw Error(*fault_);
    Bytes out;
    for (const auto& [path, table] : tables_) put_sized(out, table.encode());
    return out;
}

}  // namespace lazywarp::detail
