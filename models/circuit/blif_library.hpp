#pragma once

#include <map>
#include <optional>

#include "models/circuit/blif_text.hpp"

namespace lazywarp::models {

/// The models of a BLIF file, which may use each other.
class BlifLibrary {
public:
    explicit BlifLibrary(const InputFile& file);

    /// Null if there is none.
    const BlifModel* find(std::string_view name) const;
    /// The model with this name or, without one, the first that no other uses. It is refused if it cannot be
    /// flattened: for a black box, a model within itself, or its size.
    const BlifModel& top(const std::string& name);

private:
    /// Of a model with all that it uses.
    struct Size {
        std::size_t words = 0;
        std::size_t depth = 0;
    };

    const BlifModel& first_unused() const;
    Size measure(const BlifModel& model, std::size_t depth);

    const InputFile& file_;
    std::vector<BlifModel> models_;
    std::map<std::string_view, const BlifModel*> by_name_;
    /// Empty for a model that is being measured.
    std::map<const BlifModel*, std::optional<Size>> sizes_;
};

}  // namespace lazywarp::models
