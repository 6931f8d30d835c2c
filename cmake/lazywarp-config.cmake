include(CMakeFindDependencyMacro)

enable_language(C) # FindHDF5 needs it
set(MPI_CXX_SKIP_MPICXX ON)
find_dependency(MPI COMPONENTS CXX)
find_dependency(Boost COMPONENTS serialization)
find_dependency(HDF5 COMPONENTS C)
find_dependency(ZLIB)
find_dependency(fmt)
find_dependency(tomlplusplus)
find_path(PCG_INCLUDE_DIR pcg_random.hpp REQUIRED)

include(${CMAKE_CURRENT_LIST_DIR}/lazywarp-targets.cmake)
set_property(TARGET lazywarp::lazywarp APPEND PROPERTY INTERFACE_INCLUDE_DIRECTORIES ${PCG_INCLUDE_DIR})
