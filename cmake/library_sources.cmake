# The library's sources. Most of the compiler's time goes into other libraries' headers, so each folder is
# compiled as one unit, the slowest first.

# No event passes through this code, which would take longer to optimise fully than it ever runs.
add_library(lazywarp_front OBJECT)
lazywarp_add_folders(lazywarp_front core/cli core/trace/tools)
target_compile_options(lazywarp_front PRIVATE $<$<CONFIG:Release,RelWithDebInfo>:-O1>)
target_compile_features(lazywarp_front PRIVATE cxx_std_20)
target_include_directories(lazywarp_front PRIVATE $<TARGET_PROPERTY:lazywarp,INTERFACE_INCLUDE_DIRECTORIES>)
target_link_libraries(lazywarp_front PRIVATE
    MPI::MPI_CXX tomlplusplus::tomlplusplus fmt::fmt HDF5::HDF5 CLI11::CLI11 nlohmann_json::nlohmann_json)
target_compile_definitions(lazywarp_front PRIVATE LAZYWARP_VERSION="${PROJECT_VERSION}")
lazywarp_compile_options(lazywarp_front)

# The report's script becomes a string in the library.
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS core/trace/tools/report.py)
file(READ core/trace/tools/report.py script)
file(CONFIGURE OUTPUT generated/report_script.inc CONTENT "R\"python(@script@)python\"" @ONLY)
target_include_directories(lazywarp_front PRIVATE ${PROJECT_BINARY_DIR}/generated)

lazywarp_add_folders(lazywarp comm gvt core/calendar core/checkpoint core/engine core/engine/synchronous core/engine/timewarp core/input core/model core/process core/state core/stm core/trace)
target_sources(lazywarp PRIVATE $<TARGET_OBJECTS:lazywarp_front>)
target_link_libraries(lazywarp PRIVATE fmt::fmt HDF5::HDF5)
lazywarp_compile_options(lazywarp)
