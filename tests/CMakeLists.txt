pkg_check_modules(CRITERION QUIET IMPORTED_TARGET criterion)
if(NOT CRITERION_FOUND)
    message(STATUS "Criterion is not installed, so the tests are left out. scripts/test installs it.")
    return()
endif()

set(HALLMAP_SHARED_DATA "${PROJECT_SOURCE_DIR}/../shared/data" CACHE PATH "Public data; tests that need it skip without it")

file(GLOB support CONFIGURE_DEPENDS support/*.c)
add_library(test_support STATIC ${support})
target_link_libraries(test_support PUBLIC hallmap_cli PkgConfig::CRITERION)
target_compile_definitions(test_support PRIVATE
    HM_PROGRAM="$<TARGET_FILE:hallmap>" HM_SHARED_DATA="${HALLMAP_SHARED_DATA}" HM_SOURCE_DIR="${PROJECT_SOURCE_DIR}")

foreach(layer base formats kernels host)
    file(GLOB sources CONFIGURE_DEPENDS ${layer}/*.c)
    add_executable(test_${layer} ${sources})
    target_link_libraries(test_${layer} PRIVATE test_support)
    add_dependencies(test_${layer} hallmap)
    add_test(NAME ${layer} COMMAND test_${layer})
    set_tests_properties(${layer} PROPERTIES TIMEOUT 1500)
endforeach()

add_test(NAME h5py COMMAND sh ${CMAKE_CURRENT_SOURCE_DIR}/with_h5py.sh ${CMAKE_CURRENT_SOURCE_DIR}/formats/snapshot_h5py.py $<TARGET_FILE:hallmap>)
set_tests_properties(h5py PROPERTIES SKIP_RETURN_CODE 77)
