# The baseline is defined as this file at -O2.
add_executable(plain_phold plain_phold.cpp)
lazywarp_compile_options(plain_phold)
target_compile_features(plain_phold PRIVATE cxx_std_20)
target_compile_options(plain_phold PRIVATE -O2)

find_package(benchmark REQUIRED)
add_executable(event_sets event_sets.cpp)
lazywarp_compile_options(event_sets)
target_link_libraries(event_sets PRIVATE lazywarp::lazywarp benchmark::benchmark)

add_executable(many_ranks many_ranks.cpp)
lazywarp_test_options(many_ranks)
target_link_libraries(many_ranks PRIVATE test_support)
