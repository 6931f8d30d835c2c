#pragma once

#include <lazywarp/error.hpp>
#include <ostream>
#include <string>

// How a program ends, whether it has run a model or a tool for traces.
namespace lazywarp::detail {

inline constexpr int failure_status = 1;
/// For a `UsageError`: the command line or an input file is wrong.
inline constexpr int usage_error_status = 2;

/// Throws if any of the output was lost, as on a full disk.
inline void flush_standard_output(std::ostream& out) {
    out.flush();
    if (!out) throw Error("cannot write to standard output");
}

inline void print_error(std::ostream& err, const std::string& program, const std::string& message) {
    err << program + ": error: " + message + '\n' << std::flush;
}

}  // namespace lazywarp::detail
