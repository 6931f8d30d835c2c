#pragma once

#include <functional>
#include <lazywarp/summary.hpp>
#include <ostream>
#include <string>

#include "core/model/parameter_source.hpp"

// Summaries and parameters as JSON, which --json prints and which traces and checkpoints store.
// docs/reference/running.md and docs/guides/experiments.md list the keys.
namespace lazywarp::detail {

/// Fills in the results of the replication with this index, at this point of a sweep. An experiment keeps
/// those outside its `Summary`, in a form that takes less memory.
using RunFiller = std::function<void(std::size_t point, std::size_t index, Replication& run)>;

/// Writes one JSON object on one line. It holds one replication at a time in memory, as they may be very
/// many. If `fill` is null, it leaves them out.
void write_summary_json(std::ostream& out, const Summary& summary, const RunFiller& fill);
/// The same as a string, without the replications.
std::string summary_json(const Summary& summary);

/// One JSON object, with the parameters in their order.
std::string parameters_json(const Parameters& parameters);
/// Takes two results of `parameters_json`, and describes the first stored parameter that is not given the
/// same value. It is empty if there is none. A parameter that is only given does not count, as a model may
/// gain some.
std::string differing_parameter(const std::string& stored, const std::string& given);

}  // namespace lazywarp::detail
