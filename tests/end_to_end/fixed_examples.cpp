// The examples, with each draw replaced by a function of the time and its arguments, as test_examples.py does
// for SimPy. The first argument names one.
#include <lazywarp/lazywarp.hpp>

namespace {

double fixed_share(const lw::Context& ctx, double argument) {
    const double step = std::floor(ctx.now()) + 1;
    return std::fmod(step * step * 0.6180339887 + step * argument * 0.4142135623, 1.0);
}

double fixed_draw(const lw::Context& ctx, double min, double max) {
    return min + (max - min) * fixed_share(ctx, max);
}

}  // namespace

// NOLINTBEGIN(bugprone-macro-parentheses)
#define uniform(min, max) \
    triangular(fixed_draw(ctx, min, max), fixed_draw(ctx, min, max), fixed_draw(ctx, min, max))
#define exponential(mean) uniform((mean) / 8.0, (mean)*1.875)
#define below(count) below(decltype(count){1}) + static_cast<decltype(count)>(fixed_draw(ctx, 0, count))
// NOLINTEND(bugprone-macro-parentheses)

namespace bank {
#include "models/examples/bank.cpp"
}
namespace cinema {
#include "models/examples/cinema.cpp"
}
namespace emergency_department {
#include "models/examples/emergency_department.cpp"
}
namespace filling_station {
#include "models/examples/filling_station.cpp"
}
namespace job_shop {
#include "models/examples/job_shop.cpp"
}
namespace machine_shop {
#include "models/examples/machine_shop.cpp"
}

int main(int argc, char** argv) {
    const std::map<std::string, int (*)(int, char**)> examples{
        {"bank", bank::main},
        {"cinema", cinema::main},
        {"emergency_department", emergency_department::main},
        {"filling_station", filling_station::main},
        {"job_shop", job_shop::main},
        {"machine_shop", machine_shop::main}};
    return examples.at(argv[1])(argc - 1, argv + 1);
}
