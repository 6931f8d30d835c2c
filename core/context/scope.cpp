// `Scope::record` is in core/kernel/scope_records.cpp, as it needs the format of traces.

#include <fmt/format.h>

#include <lazywarp/error.hpp>
#include <lazywarp/scope.hpp>

#include "core/context/effects.hpp"
#include "core/model/object_names.hpp"

namespace lazywarp {

std::string Scope::name(ObjectId id) const { return names_->find(id).value_or(std::to_string(id)); }

void Scope::print(std::string_view line) {
    has_printed_ = true;
    detail::put_line(*effects_, detail::standard_output, line);
}

void Scope::print(OutputFile file, std::string_view line) {
    has_printed_ = true;
    if (file) detail::put_line(*effects_, file.number_, line);
}

void Scope::submit_bytes(detail::Kind kind, detail::ByteView value) {
    has_printed_ = true;
    detail::Bytes content(detail::bytes_of(kind));
    content.append(value);
    detail::put_line(*effects_, detail::submissions_output, detail::text_of(content));
}

detail::LogPart::LogPart(double part) : text(fmt::format("{:.10g}", part)) {}

std::string Scope::log_line(std::initializer_list<detail::LogPart> parts) const {
    std::string line = detail::LogPart(now_).text + ": ";
    for (const detail::LogPart& part : parts) line += part.text;
    return line;
}

void Scope::reject_config(detail::Kind kind) {
    throw Error(fmt::format("the set-up gave no {} to set_config", detail::kind_name(kind)));
}

}  // namespace lazywarp
