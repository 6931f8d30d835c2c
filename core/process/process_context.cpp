// The checks behind the templates of `ProcessContext`.

#include <fmt/format.h>

#include <lazywarp/detail/process_runner.hpp>
#include <lazywarp/error.hpp>
#include <lazywarp/process.hpp>

#include "core/state/layout.hpp"

namespace lazywarp {

void* ProcessContext::checked_object(detail::Kind kind) const {
    if (layout_->type.kind != kind) {
        throw Error(fmt::format("it took this object for a {}", detail::kind_name(kind)));
    }
    detail::ProcessRunner::settle(layout_->type, object_, now());
    return object_;
}

detail::Bytes& ProcessContext::next_argument() {
    if (open_requests_ < 0 || open_requests_ >= Request::no_argument) {
        throw Error(fmt::format("it waited for more than {} things at once, or used a request twice",
                                Request::no_argument));
    }
    const auto index = static_cast<std::size_t>(open_requests_);
    if (index >= arguments_.size()) arguments_.resize(index + 1);
    return arguments_[index];
}

bool ProcessContext::has_item(detail::Kind kind) const {
    return !process_.item.empty() && detail::kind_id_of_item(process_.item) == detail::kind_id(kind);
}

void ProcessContext::prepare_to_give() {
    const bool is_in_sub_routine = process_.has_extra() && !process_.extra.callers.empty();
    if (is_in_sub_routine) return;
    const bool has_handle = process_.has_extra() && process_.extra.head.has_handle != 0;
    if (!has_handle) {
        throw Error("it gave a result, but was not started by call or fork, so nothing can take it");
    }
    process_.frame.set(Frame::has_result, true);
}

namespace detail {

void reject_item(ByteView item, Kind wanted) {
    if (item.empty()) {
        throw Error("it asked for an item, a result or a cause, but its last wait has not got one");
    }
    const Kind kind = kind_with_id(kind_id_of_item(item));
    throw Error(fmt::format("it took an item of type {} for a {}", kind_name(kind), kind_name(wanted)));
}

}  // namespace detail
}  // namespace lazywarp
