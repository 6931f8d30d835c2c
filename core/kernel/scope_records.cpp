// This lies apart from the rest of `Scope`, since core/context/ is below the format of traces.

#include <lazywarp/scope.hpp>

#include "core/context/effects.hpp"
#include "core/format/table.hpp"

namespace lazywarp {

void Scope::record(std::string_view table, std::initializer_list<Field> fields) {
    if (!recording_) return;
    const detail::Bytes record = detail::encode_record(table, {fields.begin(), fields.size()});
    detail::put_effect(*effects_, detail::Effect::record, record);
}

}  // namespace lazywarp
