# The options of lazywarp's own targets. Only the sanitizers' libraries reach a user's.
function(lazywarp_compile_options target)
    set_target_properties(${target} PROPERTIES CXX_EXTENSIONS OFF)
    target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR})
    # A fused multiply-add rounds differently, and results must not depend on the processor.
    target_compile_options(${target} PRIVATE -Wall -Wextra -Wpedantic -Wconversion -ffp-contract=off)
    # Else position-independent code could not inline its own functions.
    target_compile_options(${target} PRIVATE -fno-semantic-interposition)
    if(LAZYWARP_WERROR)
        target_compile_options(${target} PRIVATE -Werror)
    endif()
    if(LAZYWARP_INVARIANTS)
        target_compile_definitions(${target} PRIVATE LAZYWARP_INVARIANTS)
        target_compile_options(${target} PRIVATE -fmacro-prefix-map=${PROJECT_SOURCE_DIR}/=)
    endif()
    if(LAZYWARP_SANITIZE)
        target_compile_options(${target} PRIVATE -fsanitize=address,undefined -fno-sanitize-recover=all)
        target_link_options(${target} PUBLIC -fsanitize=address,undefined)
    endif()
endfunction()

# Adds the sources that lie directly in some folders. Those of one argument, whose folders are joined by "+",
# are compiled as one unit.
function(lazywarp_add_folders target)
    set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
    foreach(unit ${ARGN})
        string(REPLACE "+" "/*.cpp;" patterns "${unit}/*.cpp")
        file(GLOB sources CONFIGURE_DEPENDS ${patterns})
        string(MAKE_C_IDENTIFIER ${unit} name)
        set_source_files_properties(${sources} PROPERTIES UNITY_GROUP ${name})
        target_sources(${target} PRIVATE ${sources})
    endforeach()
endfunction()
