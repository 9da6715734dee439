# A project of its own, which uses an installed hallmap, or with -DHALLMAP_URL=... fetches and builds one.
cmake_minimum_required(VERSION 3.22)
project(hallmap_examples C)

if(HALLMAP_URL)
    include(FetchContent)
    FetchContent_Declare(hallmap GIT_REPOSITORY ${HALLMAP_URL} GIT_TAG ${HALLMAP_TAG})
    FetchContent_MakeAvailable(hallmap)
else()
    find_package(hallmap 0.1 REQUIRED)
endif()

add_executable(robot robot.c)
target_link_libraries(robot PRIVATE hallmap::client)
add_executable(room room.c)
target_link_libraries(room PRIVATE hallmap::hallmap m)
