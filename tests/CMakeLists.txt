pkg_check_modules(CRITERION QUIET IMPORTED_TARGET criterion)
if(NOT CRITERION_FOUND)
    message(STATUS "Criterion is not installed, so the tests are left out. scripts/test installs it.")
    return()
endif()

set(HALLMAP_SHARED_DATA "${PROJECT_SOURCE_DIR}/../shared/data" CACHE PATH "Public data; tests that need it skip without it")

file(GLOB support CONFIGURE_DEPENDS support/*.c)
add_library(test_support STATIC ${support})
target_link_libraries(test_support PUBLIC hallmap_cli PkgConfig::CRITERION)
target_compile_definitions(test_support PRIVATE HM_SHARED_DATA="${HALLMAP_SHARED_DATA}" HM_SOURCE_DIR="${PROJECT_SOURCE_DIR}")

# `gpu` is what provides the CUDA back end, and `program` the hallmap that was linked to it.
function(hallmap_test name gpu program)
    file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${ARGN})
    add_executable(test_${name} ${sources} program_path.c sanitizers.c)
    target_compile_definitions(test_${name} PRIVATE HM_PROGRAM="$<TARGET_FILE:${program}>")
    target_link_libraries(test_${name} PRIVATE test_support ${gpu})
    add_dependencies(test_${name} ${program})
    # To Criterion a skip is a warning, and so is a crash in a test's teardown. Only the second is to fail.
    add_test(NAME ${name} COMMAND test_${name} --ignore-warnings)
    # Criterion does not fail a test for what a sanitizer finds as its process exits.
    set_tests_properties(${name} PROPERTIES TIMEOUT 1500 FAIL_REGULAR_EXPRESSION "(ERROR|WARNING): [A-Za-z]+Sanitizer;Warning! ")
endfunction()

foreach(folder include base formats kernels host cuda)
    hallmap_test(${folder} hallmap_gpu hallmap ${folder}/*.c)
endforeach()

# The library and the program again, with allocations that can be made to fail.
add_library(failing_allocations OBJECT allocation/failing.c)
target_link_libraries(failing_allocations PUBLIC hallmap_base)
foreach(function malloc calloc realloc reallocarray aligned_alloc strdup strndup open_memstream)
    target_link_options(failing_allocations INTERFACE LINKER:--wrap=${function})
endforeach()
hallmap_test(allocation hallmap_gpu hallmap allocation/library.c)
target_link_libraries(test_allocation PRIVATE failing_allocations)

add_executable(hallmap_short_of_memory ../host/cli/main.c)
target_link_libraries(hallmap_short_of_memory PRIVATE hallmap_cli hallmap_gpu failing_allocations)
set(stride 1)
if(HALLMAP_SANITIZE)
    set(stride 7)
endif()
add_test(NAME allocation_commands WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}
         COMMAND sh with_python.sh json allocation/commands.py $<TARGET_FILE:hallmap_short_of_memory> ${stride})

# ThreadSanitizer cannot follow the stand-in's fibres.
if(NOT HALLMAP_SANITIZE MATCHES thread)
    add_subdirectory(stand_in)
    hallmap_test(stand_in stand_in_gpu hallmap_on_stand_in stand_in/*.c cuda/*.c kernels/scan.c kernels/change.c kernels/cluster.c kernels/ray.c kernels/walk.c kernels/fit.c kernels/ball.c)
endif()

add_test(NAME includes_check COMMAND sh with_python.sh graphlib -m unittest test_includes WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
add_test(NAME h5py COMMAND sh ${CMAKE_CURRENT_SOURCE_DIR}/with_python.sh h5py ${CMAKE_CURRENT_SOURCE_DIR}/formats/snapshot_h5py.py $<TARGET_FILE:hallmap>)
add_test(NAME octomap_tools COMMAND sh ${CMAKE_CURRENT_SOURCE_DIR}/formats/octomap_tools.sh $<TARGET_FILE:hallmap>)
set_tests_properties(h5py octomap_tools PROPERTIES SKIP_RETURN_CODE 77)

add_test(NAME oracles COMMAND ${PROJECT_SOURCE_DIR}/scripts/oracle-python ${CMAKE_CURRENT_SOURCE_DIR}/oracles/same_map.py $<TARGET_FILE:hallmap>)
add_test(NAME sweeps COMMAND ${PROJECT_SOURCE_DIR}/scripts/oracle-python ${CMAKE_CURRENT_SOURCE_DIR}/oracles/sweeps.py $<TARGET_FILE:hallmap>)
add_test(NAME round_trips COMMAND ${PROJECT_SOURCE_DIR}/scripts/oracle-python ${CMAKE_CURRENT_SOURCE_DIR}/oracles/round_trips.py $<TARGET_FILE:hallmap>)

add_executable(example_robot ../examples/robot.c)
target_link_libraries(example_robot PRIVATE hallmap::client hallmap_options)
add_executable(example_room ../examples/room.c)
target_link_libraries(example_room PRIVATE hallmap::hallmap hallmap_options m)

set(kills 200)
if(HALLMAP_SANITIZE)
    set(kills 10)
endif()

# The server from the outside, through the Python client.
function(hallmap_python_test name modules)
    add_test(NAME python_${name} COMMAND sh ../with_python.sh ${modules} -m unittest -v test_${name}
             WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}/python)
    set_tests_properties(python_${name} PROPERTIES SKIP_RETURN_CODE 77 TIMEOUT 900
                         ENVIRONMENT "HALLMAP=$<TARGET_FILE:hallmap>;PYTHONPATH=${PROJECT_SOURCE_DIR}/python;KILLS=${kills}")
endfunction()

hallmap_python_test(undo numpy,zmq)
foreach(name durability load access clients routes promises upgrade motion drift screening health)
    hallmap_python_test(${name} numpy,zmq)
endforeach()
hallmap_python_test(models numpy,zmq,h5py)
hallmap_python_test(upkeep numpy,zmq)
set_property(TEST python_upkeep APPEND PROPERTY ENVIRONMENT
             "LSAN_OPTIONS=suppressions=${CMAKE_CURRENT_SOURCE_DIR}/python/hdf5.supp:print_suppressions=0")

# A sanitizer's own writes must not pass through this library, so it is built without one.
add_library(test_disk MODULE python/disk.c)
target_compile_definitions(test_disk PRIVATE _GNU_SOURCE)
set_target_properties(test_disk PROPERTIES C_VISIBILITY_PRESET default)
hallmap_python_test(disk numpy,zmq)
set_property(TEST python_disk APPEND PROPERTY ENVIRONMENT DISK=$<TARGET_FILE:test_disk>)

if(NOT HALLMAP_SANITIZE)
    hallmap_python_test(pages numpy,zmq,selenium,PIL)
endif()
