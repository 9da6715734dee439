cmake_minimum_required(VERSION 3.22)
project(hallmap VERSION 0.1.0 LANGUAGES C CXX)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Release, Debug or RelWithDebInfo" FORCE)
endif()

option(HALLMAP_TESTS "Build the tests where Criterion is installed" ${PROJECT_IS_TOP_LEVEL})
option(HALLMAP_BENCH "Build the benchmarks" OFF)
option(HALLMAP_CLIENT_ONLY "Build only the client library, which needs libzmq and cJSON" OFF)
option(HALLMAP_CUDA "Build the CUDA back end where nvcc is found" ON)
option(HALLMAP_WERROR "Treat compiler warnings as errors" OFF)
set(HALLMAP_SANITIZE "" CACHE STRING "A list for -fsanitize=, such as address,undefined")

include(cmake/compiler.cmake)
include(cmake/dependencies.cmake)

# A layer is a folder with all that is under it. It may include only the layers that it links to, which
# tests/includes.py checks.
function(hallmap_layer name folder)
    cmake_parse_arguments(PARSE_ARGV 2 LAYER "" "" "LINKS")
    file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${folder}/*.c)
    list(FILTER sources EXCLUDE REGEX "/(kernels/cpu/loops|kernels/cuda/absent|host/cli/main)\\.c$")
    add_library(${name} STATIC ${sources})
    target_link_libraries(${name} PUBLIC hallmap_options ${LAYER_LINKS})
endfunction()

hallmap_layer(hallmap_base base LINKS PkgConfig::CJSON Threads::Threads m)
hallmap_layer(hallmap_ipc ipc LINKS hallmap_base PkgConfig::ZMQ)
if(HALLMAP_CLIENT_ONLY)
    include(cmake/libraries.cmake)
    return()
endif()
hallmap_layer(hallmap_kernels kernels LINKS hallmap_base)
hallmap_layer(hallmap_formats formats
              LINKS hallmap_base BZip2::BZip2 PkgConfig::ASSIMP PkgConfig::EXPAT PkgConfig::HDF5 PkgConfig::ISAL
                    PkgConfig::LZ4 PkgConfig::LZF PkgConfig::PNG PkgConfig::XXHASH PkgConfig::YAML PkgConfig::ZSTD)
hallmap_layer(hallmap_core host/core LINKS hallmap_kernels hallmap_formats)
hallmap_layer(hallmap_analysis host/analysis LINKS hallmap_core)
hallmap_layer(hallmap_pipeline host/pipeline LINKS hallmap_analysis hallmap_ipc)
hallmap_layer(hallmap_fleet host/fleet LINKS hallmap_pipeline PkgConfig::MICROHTTPD)
hallmap_layer(hallmap_cli host/cli LINKS hallmap_fleet)
include(cmake/viewer.cmake)

option(HALLMAP_MPI "Spread `map` over the ranks of an MPI job, if Open MPI is installed" ON)
if(HALLMAP_MPI)
    pkg_check_modules(MPI QUIET IMPORTED_TARGET ompi-c)
endif()
if(HALLMAP_MPI AND MPI_FOUND)
    target_compile_definitions(hallmap_ipc PRIVATE HM_WITH_MPI)
    target_link_libraries(hallmap_ipc PUBLIC PkgConfig::MPI)
endif()

# The innermost loops are compiled once for each instruction set, and one is chosen at run time.
function(hallmap_loops name)
    add_library(hallmap_loops_${name} OBJECT kernels/cpu/loops.c)
    string(TOUPPER ${name} upper)
    target_compile_definitions(hallmap_loops_${name} PRIVATE HM_LOOPS_${upper})
    # GCC's jump threading turns the selections in hm_locate_point into branches, which it then cannot vectorise.
    target_compile_options(hallmap_loops_${name} PRIVATE -fno-trapping-math $<$<C_COMPILER_ID:GNU>:-fno-thread-jumps> ${ARGN})
    target_link_libraries(hallmap_loops_${name} PRIVATE hallmap_options)
    target_sources(hallmap_kernels PRIVATE $<TARGET_OBJECTS:hallmap_loops_${name}>)
endfunction()

hallmap_loops(portable)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
    hallmap_loops(avx2 -mavx2 -mbmi -mbmi2)
    hallmap_loops(avx512 -mavx2 -mbmi -mbmi2 -mavx512f -mavx512bw -mavx512dq -mavx512vl -mprefer-vector-width=512)
endif()

# The host calls kernels/cuda/cuda.h, and a program links to whatever provides it: hallmap_gpu here, the stand-in in tests.
include(cmake/cuda.cmake)

add_executable(hallmap host/cli/main.c)
target_link_libraries(hallmap PRIVATE hallmap_cli hallmap_gpu)

include(cmake/libraries.cmake)
include(cmake/package.cmake)

if(HALLMAP_TESTS)
    enable_testing()
    add_subdirectory(tests)
endif()
if(HALLMAP_BENCH)
    add_subdirectory(bench)
endif()

# scripts/fuzz builds it with Clang. Other builds list it for the linter.
foreach(name readers requests)
    add_library(fuzz_${name}_target OBJECT EXCLUDE_FROM_ALL tests/fuzz/${name}.c)
    target_link_libraries(fuzz_${name}_target PUBLIC hallmap_fleet)
    if(HALLMAP_SANITIZE MATCHES fuzzer)
        add_executable(fuzz_${name})
        target_link_libraries(fuzz_${name} PRIVATE fuzz_${name}_target hallmap_gpu -fsanitize=fuzzer)
    endif()
endforeach()
