// Prints the microseconds for a step of a session that sends one event in, runs it, and takes its answer.
#include <iostream>
#include <lazywarp/lazywarp.hpp>
#include <lazywarp/session.hpp>

namespace {

struct Echo {
    static void on(lw::Context& ctx, int number) { ctx.submit(number); }
};

double microseconds_for_a_step() {
    constexpr int steps = 20'000;
    constexpr int objects = 1000;
    lw::Session session(MPI_COMM_WORLD, {}, [](lw::Model& model) { model.add<Echo>(objects); });
    const double begun = MPI_Wtime();
    for (int step = 0; step < steps; ++step) {
        session.send_at(static_cast<lw::ObjectId>(step % objects), step, step);
        session.run_until(step + 1);
        if (session.take<int>() != std::vector{step}) throw std::runtime_error("an answer is missing");
    }
    return 1e6 * (MPI_Wtime() - begun) / steps;
}

}  // namespace

int main(int argc, char** argv) {
    MPI_Init(&argc, &argv);
    const double microseconds = microseconds_for_a_step();
    int rank = 0;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    if (rank == 0) std::cout << microseconds << '\n';
    return MPI_Finalize();
}
