# The fabric is a library of its own, and is installed, so that a user's program can add schemes to it.
add_library(lazywarp_fabric STATIC)
add_library(lazywarp::fabric ALIAS lazywarp_fabric)
lazywarp_add_folders(lazywarp_fabric fabric+fabric/input+fabric/network+fabric/schemes fabric/nodes)
lazywarp_compile_options(lazywarp_fabric)
set_target_properties(lazywarp_fabric PROPERTIES EXPORT_NAME fabric)
target_include_directories(lazywarp_fabric PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/fabric/include>)
target_link_libraries(lazywarp_fabric PUBLIC lazywarp::lazywarp PRIVATE fmt::fmt)

add_library(lazywarp_models STATIC)
lazywarp_add_folders(lazywarp_models . circuit+epidemic network)
lazywarp_compile_options(lazywarp_models)
target_link_libraries(lazywarp_models PUBLIC lazywarp::fabric PRIVATE fmt::fmt)

add_executable(lazywarp_program program/main.cpp)
lazywarp_compile_options(lazywarp_program)
target_link_libraries(lazywarp_program PRIVATE lazywarp_models)
set_target_properties(lazywarp_program PROPERTIES OUTPUT_NAME lazywarp RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
