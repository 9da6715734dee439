# The back end's .cu files as plain C++ on the stand-in, and a hallmap that runs on them. Neither needs nvcc.
foreach(header block/block_reduce device/device_radix_sort device/device_reduce device/device_run_length_encode
               device/device_scan device/device_select)
    file(CONFIGURE OUTPUT include/cub/${header}.cuh CONTENT "#include <cub/stand_in.cuh>\n")
endforeach()

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_library(stand_in_gpu OBJECT ${sources} ${HALLMAP_CUDA_SOURCES})
set_source_files_properties(${HALLMAP_CUDA_SOURCES} PROPERTIES LANGUAGE CXX)
target_compile_features(stand_in_gpu PRIVATE cxx_std_17)
# Neither a shadow stack nor GCC's idea of which registers a call leaves alone survives a switch between fibres.
target_compile_options(stand_in_gpu PRIVATE -fcf-protection=none $<$<CXX_COMPILER_ID:GNU>:-fno-ipa-ra>)
target_include_directories(stand_in_gpu PRIVATE include ${CMAKE_CURRENT_BINARY_DIR}/include)
target_link_libraries(stand_in_gpu PUBLIC hallmap_kernels)

add_executable(hallmap_on_stand_in ${PROJECT_SOURCE_DIR}/host/cli/main.c)
target_link_libraries(hallmap_on_stand_in PRIVATE hallmap_cli stand_in_gpu)
