#include "core/tools/named_columns.hpp"

#include <fmt/format.h>

namespace lazywarp::detail {
namespace {

[[noreturn]] void reject_missing_column(const TraceReader& trace, const TableBlock& block,
                                        std::string_view name) {
    trace.reject(fmt::format("is corrupt: {} has no column {}", block.path, name));
}

}  // namespace

const Column& number_column(const TraceReader& trace, const TableBlock& block, std::string_view name) {
    const Column* column = block.find(name);
    if (column == nullptr || column->type == ColumnType::text) reject_missing_column(trace, block, name);
    return *column;
}

ByteReader text_column(const TraceReader& trace, const TableBlock& block, std::string_view name) {
    const Column* column = block.find(name);
    if (column == nullptr || column->type != ColumnType::text) reject_missing_column(trace, block, name);
    return ByteReader(column->data);
}

}  // namespace lazywarp::detail
