#include <fmt/core.h>

#include <lazywarp/error.hpp>
#include <lazywarp/scope.hpp>

#include "core/model/effects.hpp"
#include "core/model/object_names.hpp"
#include "core/trace/table.hpp"

namespace lazywarp {

std::string Scope::name(ObjectId id) const { return names_->find(id).value_or(std::to_string(id)); }

void Scope::print(std::string_view line) { detail::put_line(*effects_, detail::standard_output, line); }

void Scope::print(OutputFile file, std::string_view line) {
    if (file) detail::put_line(*effects_, file.number_, line);
}

void Scope::record(std::string_view table, std::initializer_list<Field> fields) {
    if (!recording_) return;
    const detail::Bytes record = detail::encode_record(table, {fields.begin(), fields.size()});
    detail::put(*effects_, detail::Effect::record);
    detail::put_sized(*effects_, record);
}

void Scope::reject_config(detail::Kind kind) {
    throw Error(fmt::format("the set-up gave no {} to set_config", detail::kind_name(kind)));
}

}  // namespace lazywarp
