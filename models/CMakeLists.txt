add_library(lazywarp_models STATIC)
lazywarp_add_folders(lazywarp_models . circuit+epidemic)
lazywarp_compile_options(lazywarp_models)
target_link_libraries(lazywarp_models PUBLIC lazywarp::lazywarp PRIVATE fmt::fmt)

add_executable(lazywarp_program program/main.cpp)
lazywarp_compile_options(lazywarp_program)
target_link_libraries(lazywarp_program PRIVATE lazywarp_models)
set_target_properties(lazywarp_program PROPERTIES OUTPUT_NAME lazywarp RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
