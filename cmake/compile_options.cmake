# The options of lazywarp's own targets. None of them reaches a user's.
function(lazywarp_compile_options target)
    set_target_properties(${target} PROPERTIES CXX_EXTENSIONS OFF)
    target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR})
    # A fused multiply-add rounds differently, and results must not depend on the processor.
    target_compile_options(${target} PRIVATE -Wall -Wextra -Wpedantic -Wconversion -ffp-contract=off)
    if(LAZYWARP_WERROR)
        target_compile_options(${target} PRIVATE -Werror)
    endif()
    if(LAZYWARP_SANITIZE)
        target_compile_options(${target} PRIVATE -fsanitize=address,undefined -fno-sanitize-recover=all)
        target_link_options(${target} PRIVATE -fsanitize=address,undefined)
    endif()
endfunction()
