# The peers are no part of the product; they are needed only here.
find_package(octomap REQUIRED)

add_library(octomap_peer STATIC octomap_peer.cpp)
target_compile_features(octomap_peer PRIVATE cxx_std_17)
target_link_libraries(octomap_peer PUBLIC hallmap_host octomap octomath)

foreach(name integration agreement decode align installation shifts)
    add_executable(bench_${name} ${name}.c)
    target_link_libraries(bench_${name} PRIVATE octomap_peer hallmap_host hallmap_gpu)
endforeach()

add_executable(bench_shelf shelf.c shelf_scene.c published_rule.c plot.c)
target_link_libraries(bench_shelf PRIVATE hallmap_host hallmap_gpu)

add_executable(bench_exploration exploration.c plot.c)
target_link_libraries(bench_exploration PRIVATE hallmap_host hallmap_gpu)
