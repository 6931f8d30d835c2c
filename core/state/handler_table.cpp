#include "core/state/handler_table.hpp"

#include <algorithm>

namespace lazywarp::detail {
namespace {

void throw_missing_handler(void* /*object*/, Context& /*context*/, const Event& /*event*/) {
    throw MissingHandler{};
}

}  // namespace

HandlerTable::HandlerTable(const HandlerList& entries) : handlers_(kind_count(), &throw_missing_handler) {
    for (const HandlerEntry& entry : entries) handlers_[entry.kind] = entry.run;
}

void HandlerTable::intercept(Handler interceptor) {
    if (!originals_.empty()) return;
    originals_ = handlers_;
    std::fill(handlers_.begin(), handlers_.end(), interceptor);
}

}  // namespace lazywarp::detail
