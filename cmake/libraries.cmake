# The shared libraries. Each exports the functions that its headers mark with HM_API, and holds only what those need.
include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

# SOURCES are the files that define those functions. The linker takes all else from the layers in LINKS, and hides it.
function(hallmap_library file alias description)
    cmake_parse_arguments(PARSE_ARGV 3 LIBRARY "" "" "HEADERS;SOURCES;LINKS")
    list(TRANSFORM LIBRARY_HEADERS REPLACE "(.+)" "${PROJECT_SOURCE_DIR}/include/hallmap/\\1.h")

    set(target ${file}_library)
    add_library(${target} SHARED ${LIBRARY_SOURCES})
    add_library(hallmap::${alias} ALIAS ${target})
    target_link_libraries(${target} PRIVATE ${LIBRARY_LINKS})
    target_link_options(${target} PRIVATE LINKER:--as-needed LINKER:--exclude-libs,ALL)
    target_include_directories(${target} INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                                   $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
    set_target_properties(${target} PROPERTIES OUTPUT_NAME ${file} EXPORT_NAME ${alias} VERSION ${PROJECT_VERSION} SOVERSION 0)

    file(RELATIVE_PATH to_prefix ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_PREFIX})
    configure_file(${PROJECT_SOURCE_DIR}/packaging/library.pc.in ${file}.pc @ONLY)
    install(TARGETS ${target} EXPORT hallmap)
    install(FILES ${PROJECT_BINARY_DIR}/${file}.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
    install(FILES ${LIBRARY_HEADERS} DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/hallmap)
endfunction()

hallmap_library(hallmap_client client "A client of the hallmap server" HEADERS base client
                SOURCES base/pose.c ipc/client.c LINKS hallmap_ipc)
if(NOT HALLMAP_CLIENT_ONLY)
    hallmap_library(hallmap hallmap "Maps of factory halls" HEADERS hallmap base change context map plan sensor
                    SOURCES base/pose.c host/core/integrate/insertion.c host/core/map/cast.c host/core/map/context.c
                            host/core/map/digest.c host/core/map/map.c host/core/map/storage.c
                            host/core/startup/new_context.c host/core/survey/sensor.c host/analysis/plan/next.c
                            host/analysis/plan/stations.c host/pipeline/compare/compare.c
                    LINKS hallmap_pipeline hallmap_gpu)
endif()

write_basic_package_version_file(hallmap-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(EXPORT hallmap NAMESPACE hallmap:: FILE hallmap-config.cmake DESTINATION ${CMAKE_INSTALL_LIBDIR}/cmake/hallmap)
install(FILES ${PROJECT_BINARY_DIR}/hallmap-config-version.cmake DESTINATION ${CMAKE_INSTALL_LIBDIR}/cmake/hallmap)
