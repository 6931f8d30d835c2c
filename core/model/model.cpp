#include <fmt/core.h>

#include <lazywarp/model.hpp>

#include "core/cli/command_line.hpp"
#include "core/model/blueprint.hpp"

namespace lazywarp {

Model::Model(detail::CommandLine& command_line, detail::Blueprint& blueprint)
    : command_line_(command_line), blueprint_(blueprint) {}

ObjectId Model::add_group(const detail::ObjectType& type, std::size_t count,
                          std::function<void(void*)> construct, bool by_default) {
    constexpr ObjectId most = std::numeric_limits<ObjectId>::max() - 1;
    const ObjectId first = blueprint_.object_count;
    if (count > most - first) throw UsageError(fmt::format("a model can have at most {} objects", most));
    if (!blueprint_.part_of.empty()) throw Error("Model::place must come after the last Model::add");
    if (count == 0) return first;
    blueprint_.object_count += static_cast<ObjectId>(count);

    auto& types = blueprint_.types;
    const auto found =
        std::find_if(types.begin(), types.end(), [&](const auto& old) { return old.kind == type.kind; });
    const auto index = static_cast<std::size_t>(found - types.begin());
    if (found == types.end()) types.push_back(type);

    auto& groups = blueprint_.groups;
    if (by_default && !groups.empty() && groups.back().by_default && groups.back().type == index) {
        groups.back().count += static_cast<ObjectId>(count);
    } else {
        groups.push_back({index, first, static_cast<ObjectId>(count), std::move(construct), by_default});
    }
    return first;
}

detail::SharedId Model::add_shared(const detail::SharedType& type, detail::Bytes saved, ObjectId near) {
    const detail::SharedId id{detail::SharedId::from_setup + blueprint_.shared.size(), near};
    blueprint_.shared.push_back({id, &type, std::move(saved)});
    return id;
}

std::uint64_t Model::seed() const { return blueprint_.seed; }

void Model::store_config(detail::Kind kind, std::shared_ptr<const void> value) {
    blueprint_.configs.at(kind) = std::move(value);
}

void Model::place(const std::function<std::size_t(ObjectId, std::size_t)>& part_of) {
    blueprint_.part_of.resize(blueprint_.object_count);
    for (ObjectId id = 0; id < blueprint_.object_count; ++id) {
        const std::size_t part = part_of(id, blueprint_.parts);
        if (part >= blueprint_.parts) {
            throw Error(
                fmt::format("the model places object {} in part {} of {}", id, part, blueprint_.parts));
        }
        blueprint_.part_of[id] = static_cast<std::uint32_t>(part);
    }
}

void Model::set_lookahead(Time lookahead) {
    if (!(lookahead >= 0))
        throw Error(fmt::format("the lookahead {} is not a number of at least 0", lookahead));
    blueprint_.lookahead = lookahead;
}

void Model::set_default_end(Time end) {
    if (!(end >= 0)) throw Error(fmt::format("the default end time {} is not a number of at least 0", end));
    blueprint_.default_end = end;
}

template <class T>
T Model::number(const std::string& name, T fallback, const std::string& help, T min, T max) {
    return command_line_.number(name, fallback, help, min, max);
}
template double Model::number(const std::string&, double, const std::string&, double, double);
template std::int64_t Model::number(const std::string&, std::int64_t, const std::string&, std::int64_t,
                                    std::int64_t);
template std::uint64_t Model::number(const std::string&, std::uint64_t, const std::string&, std::uint64_t,
                                     std::uint64_t);

std::string Model::parameter(const std::string& name, const std::string& fallback, const std::string& help) {
    return command_line_.text(name, fallback, help);
}

std::string Model::choice(const std::string& name, const std::vector<std::string>& values,
                          const std::string& help) {
    return values[command_line_.choice(name, values, help)];
}

bool Model::flag(const std::string& name, const std::string& help) { return command_line_.flag(name, help); }

InputFile Model::input_file(const std::string& name, const std::string& help) {
    return command_line_.input_file(name, help);
}

Time Model::end() const { return blueprint_.end(); }

}  // namespace lazywarp
