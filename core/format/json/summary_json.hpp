#pragma once

#include <functional>
#include <lazywarp/summary.hpp>
#include <ostream>

#include "core/model/parameter_source.hpp"

namespace lazywarp::detail {

/// Adds what the summary lacks of the replication with this index, at this point.
using RunFiller = std::function<void(std::size_t point, std::size_t index, Replication& run)>;

/// One JSON object on one line. It holds one replication at a time in memory, as they may be very many.
/// Without `fill`, it leaves them out.
void write_summary_json(std::ostream& out, const Summary& summary, const RunFiller& fill);
/// The same, without the replications.
std::string summary_json(const Summary& summary);
std::string parameters_json(const Parameters& parameters);
/// Describes the first stored parameter that differs now; empty if none does. A model may have gained others
/// since.
std::string differing_parameter(const std::string& stored, const std::string& given);

}  // namespace lazywarp::detail
