# The options that every target shares.
set(CMAKE_C_STANDARD 17)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
foreach(language C CXX CUDA)
    set(CMAKE_${language}_VISIBILITY_PRESET hidden)
endforeach()
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

add_library(hallmap_options INTERFACE)
target_include_directories(hallmap_options INTERFACE ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/include)
target_compile_definitions(hallmap_options INTERFACE $<$<COMPILE_LANGUAGE:C>:_GNU_SOURCE>)

set(warnings -Wall -Wextra -Wshadow -Wconversion -Wundef -Wvla)
if(HALLMAP_WERROR)
    list(APPEND warnings -Werror)
endif()
# A fused multiply-add rounds differently, so it would make results depend on the instruction set.
set(arithmetic -ffp-contract=off -fno-math-errno)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
    # Counting bits is the inner loop of planning and comparing, and x y z triples need SSE4's shuffles. Every x86-64
    # since about 2011 has them.
    list(APPEND arithmetic -msse4.2 -mpopcnt)
endif()
target_compile_options(hallmap_options INTERFACE
    "$<$<COMPILE_LANGUAGE:C,CXX>:${warnings};${arithmetic};-fno-semantic-interposition>"
    "$<$<COMPILE_LANGUAGE:C>:-Wstrict-prototypes;-Wmissing-prototypes>")

# An outer project that names no build type still gets fast kernels.
target_compile_options(hallmap_options INTERFACE $<$<STREQUAL:$<CONFIG>,>:-O3>)

if(HALLMAP_SANITIZE)
    target_compile_options(hallmap_options INTERFACE
        "$<$<COMPILE_LANGUAGE:C,CXX>:-fsanitize=${HALLMAP_SANITIZE};-fno-sanitize-recover=all;-fno-omit-frame-pointer>")
    target_link_options(hallmap_options INTERFACE -fsanitize=${HALLMAP_SANITIZE})
endif()
