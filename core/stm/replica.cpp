#include "core/stm/replica.hpp"

#include <algorithm>
#include <utility>

#include "core/kinds/registry.hpp"

namespace lazywarp::detail {

std::vector<const SharedType*>& shared_types() { return registry<std::vector<const SharedType*>>(); }

Version Version::of(const SharedType& type, ByteView saved) {
    ByteReader in(saved);
    return {.type = &type, .value = type.load(in), .bytes = sizeof(Version) + saved.size()};
}

void Version::encode(Bytes& out) const {
    put(out, writer);
    put(out, base);
    put(out, type != nullptr);
    if (type == nullptr) return;
    put(out, type->kind);
    Bytes saved;
    type->save(value.get(), saved);
    put_sized(out, saved);
}

Version Version::decode(ByteReader& in) {
    const auto writer = in.get<EventId>();
    const auto base = in.get<EventId>();
    Version version;
    const bool has_value = in.get<bool>();
    if (has_value) {
        const SharedType& type = *shared_types().at(in.get<Kind>());
        version = of(type, in.get_sized());
    }
    version.writer = writer;
    version.base = base;
    return version;
}

std::size_t Replica::count_before(const EventId& event) const {
    if (versions_.empty() || versions_.back().writer < event) return versions_.size();
    const auto later = std::partition_point(versions_.begin(), versions_.end(),
                                            [&](const Version& v) { return v.writer < event; });
    return static_cast<std::size_t>(later - versions_.begin());
}

Version* Replica::seen_by(const EventId& event) {
    const std::size_t count = count_before(event);
    return count > 0 ? &versions_[count - 1] : nullptr;
}

/// The version of the writer `changed` has come or gone at `index`. A break before that is still the first.
void Replica::find_first_invalid(std::size_t index, const EventId& changed) {
    if (first_invalid_ < changed) return;
    index = std::max<std::size_t>(index, 1);
    while (index < versions_.size() && versions_[index].base == versions_[index - 1].writer) ++index;
    first_invalid_ = index < versions_.size() ? versions_[index].writer : EventId(no_event);
}

void Replica::insert(Version version) {
    const EventId writer = version.writer;
    const std::size_t index = count_before(writer);
    bytes_ += version.bytes;
    versions_.insert(versions_.begin() + static_cast<std::ptrdiff_t>(index), std::move(version));
    find_first_invalid(index, writer);
}

void Replica::erase(const EventId& writer) {
    const std::size_t index = count_before(writer);
    if (index == versions_.size() || versions_[index].writer != writer) return;
    bytes_ -= versions_[index].bytes;
    versions_.erase(versions_.begin() + static_cast<std::ptrdiff_t>(index));
    find_first_invalid(index, writer);
}

void Replica::collect(const Key& bound) {
    auto kept = versions_.begin();
    // A version is out of sight once its successor is before the bound too.
    while (versions_.end() - kept > 1 && kept[1].writer < bound) {
        bytes_ -= kept->bytes;
        ++kept;
    }
    versions_.erase(versions_.begin(), kept);
}

}  // namespace lazywarp::detail
