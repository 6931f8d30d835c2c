// Writes a file of its own after a traced run, and leaves it to HDF5 to close that at exit, as HDF5 allows.
#include <hdf5.h>

#include <lazywarp/run.hpp>

#include "models/models.hpp"

int main(int argc, char** argv) {
    MPI_Init(&argc, &argv);
    lazywarp::run(MPI_COMM_WORLD, {"--end", "2", "--trace", "trace.h5"}, lazywarp::models::phold);
    MPI_Finalize();
    const hid_t file = H5Fcreate("own.h5", H5F_ACC_TRUNC, H5P_DEFAULT, H5P_DEFAULT);
    const hid_t data = H5Dcreate2(file, "answer", H5T_NATIVE_INT, H5Screate(H5S_SCALAR), H5P_DEFAULT,
                                  H5P_DEFAULT, H5P_DEFAULT);
    const int answer = 42;
    return H5Dwrite(data, H5T_NATIVE_INT, H5S_ALL, H5S_ALL, H5P_DEFAULT, &answer) < 0 ? 1 : 0;
}
