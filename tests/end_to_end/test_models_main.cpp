// The bundled models and those of the tests. Several command lines, with `--then` between them, run one after
// another in one job, because starting MPI takes longer than most runs do.
#include <mpi.h>

#include <algorithm>
#include <string_view>

#include "models/models.hpp"
#include "tests/support/test_models.hpp"

int main(int argc, char** argv) {
    std::vector<lazywarp::NamedModel> models = lazywarp::test::test_models();
    for (const lazywarp::NamedModel& model : lazywarp::models::all()) models.push_back(model);

    const std::string_view separator = "--then";
    char** const end = argv + argc;
    if (std::find(argv, end, separator) == end) return lazywarp::main(argc, argv, models);

    MPI_Init(nullptr, nullptr);
    int status = 0;
    // Each separator stands in for the program's name before the next command line.
    for (char** first = argv; first != end && status == 0;) {
        char** const next = std::find(first + 1, end, separator);
        *first = argv[0];
        status = lazywarp::main(static_cast<int>(next - first), first, models);
        first = next;
    }
    MPI_Finalize();
    return status;
}
