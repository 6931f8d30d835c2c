#include "core/format/record_tables.hpp"

#include <lazywarp/error.hpp>

namespace lazywarp::detail {

void RecordTables::add(ObjectId object, Time time, ByteView record) {
    if (!filter_.keeps(time, object)) return;
    error_.guard([&] {
        const TableBlock row = TableBlock::decode(record);
        if (!filter_.keeps_table(row.path)) return;
        const auto [table, is_new] = tables_.try_emplace(row.path, row);
        if (!is_new) table->second.append(row);
    });
}

Bytes RecordTables::encode() const {
    if (error_.message()) throw Error(*error_.message());
    Bytes out;
    for (const auto& [path, table] : tables_) put_sized(out, table.encode());
    return out;
}

}  // namespace lazywarp::detail
