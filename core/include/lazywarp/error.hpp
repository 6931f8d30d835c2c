#pragma once

#include <stdexcept>

namespace lazywarp {

/// Says that a run has failed: for example, a handler threw, a send was invalid, or a file could not be
/// written. `lw::main` then returns the exit status 1.
class Error : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

/// Says that the command line or an input file is wrong. A model's set-up may throw it too, to refuse its
/// parameters. `lw::main` then returns the exit status 2.
class UsageError : public Error {
public:
    using Error::Error;
};

}  // namespace lazywarp
