# The peers are no part of the product; they are needed only here.
find_package(octomap REQUIRED)

add_executable(bench_integration integration.c octomap_peer.cpp)
target_compile_features(bench_integration PRIVATE cxx_std_17)
target_link_libraries(bench_integration PRIVATE hallmap_host hallmap_gpu octomap octomath)
