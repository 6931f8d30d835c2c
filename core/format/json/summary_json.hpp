#pragma once

#include <lazywarp/summary.hpp>

#include "core/model/parameter_source.hpp"

namespace lazywarp::detail {

/// One JSON object on one line.
std::string summary_json(const Summary& summary, bool lists_runs = true);
std::string parameters_json(const Parameters& parameters);
/// Describes the first stored parameter that differs now; empty if none does. A model may have gained others
/// since.
std::string differing_parameter(const std::string& stored, const std::string& given);

}  // namespace lazywarp::detail
