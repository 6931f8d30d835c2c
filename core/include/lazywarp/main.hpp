#pragma once

#include <lazywarp/model.hpp>
#include <string>
#include <vector>

namespace lazywarp {

/// Runs a model as a program, with all of lazywarp's options, on all ranks of the job. Returns the exit
/// status.
int main(int argc, char** argv, const Setup& setup);

/// One of the models of a program that has several. --help lists its name and description.
struct NamedModel {
    std::string name;
    std::string description;
    Setup setup;
};

/// The same for a program with several models, whose first argument names one.
int main(int argc, char** argv, const std::vector<NamedModel>& models);

}  // namespace lazywarp
