#pragma once

#include <stdexcept>

namespace lazywarp {

/// A run failed: a handler threw, a send was invalid, a file could not be written. Exit status 1.
class Error : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

/// The command line or an input file is wrong. Exit status 2. A model's set-up may throw it too.
class UsageError : public Error {
public:
    using Error::Error;
};

}  // namespace lazywarp
