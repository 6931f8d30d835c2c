#include "comm/mpi_handles.hpp"

#include <algorithm>
#include <array>
#include <cstdlib>
#include <stdexcept>
#include <string>
#include <vector>

#include "comm/held_signal.hpp"

namespace lazywarp::comm {
namespace {

bool is_set(const char* variable) { return std::getenv(variable) != nullptr; }

bool is_mpi_initialised() {
    int initialised = 0;
    check_mpi(MPI_Initialized(&initialised));
    return initialised != 0;
}

/// Whether mpirun, srun or the like has started this process.
bool has_launcher() {
    constexpr std::array signs{"OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK", "SLURM_PROCID"};
    return std::ranges::any_of(signs, is_set);
}

bool has_mpirun_used_one_host() {
    const char* ranks = std::getenv("OMPI_COMM_WORLD_SIZE");
    const char* ranks_here = std::getenv("OMPI_COMM_WORLD_LOCAL_SIZE");
    return ranks != nullptr && ranks_here != nullptr && std::string(ranks) == ranks_here;
}

/// Open MPI takes 0.2 s to probe for networks, which one host does not need, and 0.1 s to start a daemon,
/// which a lone rank does not need. It is told not to, unless the user's environment says otherwise.
void initialise_mpi() {
    std::vector<const char*> added;
    const auto set_by_default = [&](const char* variable, const char* value) {
        if (is_set(variable)) return;
        setenv(variable, value, 0);
        added.push_back(variable);
    };
    if (!has_launcher()) {
        set_by_default("OMPI_MCA_ess_singleton_isolated", "1");
        // All isolated ranks would share one folder, and each would remove it while another creates it.
        set_by_default("OMPI_MCA_orte_create_session_dirs", "0");
    }
    if (!has_launcher() || has_mpirun_used_one_host()) set_by_default("OMPI_MCA_pml", "ob1");
    check_mpi(MPI_Init(nullptr, nullptr));
    for (const char* variable : added) unsetenv(variable);
}

}  // namespace

void check_mpi(int code) {
    if (code == MPI_SUCCESS) return;
    std::array<char, MPI_MAX_ERROR_STRING> text{};
    int length = 0;
    MPI_Error_string(code, text.data(), &length);
    throw std::runtime_error(std::string("MPI failed: ") + text.data());
}

bool has_finished(MPI_Request& request, MPI_Status* status) {
    int finished = 0;
    check_mpi(MPI_Test(&request, &finished, status));
    return finished != 0;
}

std::size_t received_bytes(const MPI_Status& status) {
    int size = 0;
    check_mpi(MPI_Get_count(&status, MPI_BYTE, &size));
    return static_cast<std::size_t>(size);
}

MpiSession::MpiSession() : must_finalise_(!is_mpi_initialised()) {
    // So that the thread that runs the model can put SIGTERM off, MPI's own threads must not take it.
    const HeldSignal stop(SIGTERM);
    if (must_finalise_) initialise_mpi();
}

MpiSession::~MpiSession() {
    if (must_finalise_) MPI_Finalize();
}

Communicator::Communicator(MPI_Comm handle) : handle_(handle) {
    check_mpi(MPI_Comm_set_errhandler(handle_, MPI_ERRORS_RETURN));
    check_mpi(MPI_Comm_rank(handle_, &rank_));
    check_mpi(MPI_Comm_size(handle_, &size_));
}

Communicator::~Communicator() { MPI_Comm_free(&handle_); }

Communicator Communicator::copy_of(MPI_Comm parent) {
    if (!is_mpi_initialised()) throw std::logic_error("call MPI_Init before lazywarp::run");
    MPI_Comm handle = MPI_COMM_NULL;
    check_mpi(MPI_Comm_dup(parent, &handle));
    return Communicator(handle);
}

Communicator Communicator::part_of(const Communicator& parent, int part) {
    MPI_Comm handle = MPI_COMM_NULL;
    check_mpi(MPI_Comm_split(parent.get(), part, parent.rank(), &handle));
    return Communicator(handle);
}

Communicator Communicator::host_of(const Communicator& parent) {
    MPI_Comm handle = MPI_COMM_NULL;
    check_mpi(MPI_Comm_split_type(parent.get(), MPI_COMM_TYPE_SHARED, parent.rank(), MPI_INFO_NULL, &handle));
    return Communicator(handle);
}

bool Communicator::all(bool condition) const {
    int value = condition ? 1 : 0;
    check_mpi(MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_INT, MPI_MIN, handle_));
    return value != 0;
}

std::vector<int> Communicator::gather(int value) const {
    std::vector<int> values(static_cast<std::size_t>(size_));
    check_mpi(MPI_Allgather(&value, 1, MPI_INT, values.data(), 1, MPI_INT, handle_));
    return values;
}

}  // namespace lazywarp::comm
