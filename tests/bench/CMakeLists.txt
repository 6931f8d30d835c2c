# Only `./dev bench` builds these. `./dev lint` checks them, with the compiler's warnings.
add_custom_target(benchmarks)
add_dependencies(benchmarks plain_phold plain_circuit event_sets many_ranks fabric_ranks delayed shapes markets steps)

# The baselines are defined as these files at -O2.
foreach(baseline plain_phold plain_circuit)
    add_executable(${baseline} ${baseline}.cpp)
    lazywarp_compile_options(${baseline})
    target_compile_features(${baseline} PRIVATE cxx_std_20)
    target_compile_options(${baseline} PRIVATE -O2)
endforeach()
target_compile_options(plain_circuit PRIVATE -Wno-sign-conversion)

find_package(benchmark REQUIRED)
add_executable(event_sets event_sets.cpp)
lazywarp_compile_options(event_sets)
target_link_libraries(event_sets PRIVATE lazywarp::lazywarp benchmark::benchmark)

foreach(program many_ranks fabric_ranks delayed)
    add_executable(${program} ${program}.cpp)
    lazywarp_test_options(${program})
    target_link_libraries(${program} PRIVATE test_support fmt::fmt HDF5::HDF5)
endforeach()

foreach(models shapes markets steps)
    add_executable(${models} ${models}.cpp)
    lazywarp_compile_options(${models})
    target_link_libraries(${models} PRIVATE lazywarp::lazywarp)
endforeach()
