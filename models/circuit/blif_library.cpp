#include "models/circuit/blif_library.hpp"

#include <fmt/format.h>

#include <lazywarp/error.hpp>
#include <set>

#include "models/circuit/blif_gates.hpp"

namespace lazywarp::models {

BlifLibrary::BlifLibrary(const InputFile& file) : file_(file), models_(outline_blif(file)) {
    for (const BlifModel& model : models_) {
        if (by_name_.emplace(model.name, &model).second) continue;
        file.reject(model.start.line(),
                    fmt::format("the model '{:.60}' is defined twice: here and on line {}", model.name,
                                find(model.name)->start.line()));
    }
}

const BlifModel* BlifLibrary::find(std::string_view name) const {
    const auto found = by_name_.find(name);
    return found != by_name_.end() ? found->second : nullptr;
}

const BlifModel& BlifLibrary::top(const std::string& name) {
    const BlifModel* model = name.empty() ? &first_unused() : find(name);
    if (model == nullptr) throw UsageError(fmt::format("--top: {} has no model '{}'", file_.path, name));
    if (model->is_black_box)
        file_.reject(model->start.line(), fmt::format("the model '{:.60}' is a black box", model->name));
    measure(*model, 0);
    return *model;
}

const BlifModel& BlifLibrary::first_unused() const {
    std::set<std::string_view> used;
    for (const BlifModel& model : models_) {
        for (const BlifModel::Use& use : model.uses) used.insert(use.model);
    }
    for (const BlifModel& model : models_) {
        if (!used.contains(model.name) && !model.is_black_box) return model;
    }
    return models_.front();
}

// A few lines can describe more gates than memory holds, so that is found out before any is made.
BlifLibrary::Size BlifLibrary::measure(const BlifModel& model, std::size_t depth) {
    constexpr std::size_t most_depth = 100;
    // A gate of two inputs takes four words.
    constexpr std::size_t most_words = 4 * Netlist::most_nets;
    if (const std::optional<Size>& known = sizes_[&model]) return *known;
    Size size{model.words};
    for (const BlifModel::Use& use : model.uses) {
        const auto refuse = [&](std::string_view reason) {
            file_.reject(use.line, fmt::format("the sub-circuit '{:.60}' {}", use.model, reason));
        };
        const BlifModel* part = find(use.model);
        if (part == nullptr || part->is_black_box) {
            if (!FlipFlopCell::named(use.model)) refuse("is a black box: the file does not say what it does");
            continue;
        }
        if (sizes_.contains(part) && !sizes_[part]) refuse("contains itself");
        const Size inner = depth < most_depth ? measure(*part, depth + 1) : Size{};
        size.depth = std::max(size.depth, inner.depth + 1);
        size.words += inner.words;
        if (depth + size.depth > most_depth)
            refuse(fmt::format("is nested deeper than the limit of {}", most_depth));
        if (size.words > most_words)
            refuse(fmt::format("takes the flat circuit past the limit of {} words", most_words));
    }
    sizes_[&model] = size;
    return size;
}

}  // namespace lazywarp::models
