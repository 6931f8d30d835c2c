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

add_executable(many_ranks many_ranks.cpp)
lazywarp_test_options(many_ranks)
target_link_libraries(many_ranks PRIVATE test_support)

foreach(models shapes markets)
    add_executable(${models} ${models}.cpp)
    lazywarp_compile_options(${models})
    target_link_libraries(${models} PRIVATE lazywarp::lazywarp)
endforeach()
