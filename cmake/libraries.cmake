# The shared libraries. Each exports the functions that its public headers declare, and holds only what those need.
include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

function(hallmap_library file alias description)
    cmake_parse_arguments(PARSE_ARGV 3 LIBRARY "" "" "HEADERS;LINKS")
    list(TRANSFORM LIBRARY_HEADERS REPLACE "(.+)" "${PROJECT_SOURCE_DIR}/include/hallmap/\\1.h")
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${LIBRARY_HEADERS})
    set(symbols)
    foreach(header ${LIBRARY_HEADERS})
        file(READ ${header} text)
        string(REGEX REPLACE "\nstatic [^\n]*" "" text "${text}")
        string(REGEX MATCHALL "\n[a-z][a-z0-9_ ]* \\*?hm_[a-z_]+\\(" declared "${text}")
        list(TRANSFORM declared REPLACE ".*[ *](hm_[a-z_]+)\\($" "\\1")
        list(APPEND symbols ${declared})
    endforeach()
    set(script ${PROJECT_BINARY_DIR}/${file}.exports)
    file(CONFIGURE OUTPUT ${script} CONTENT "{ global: ${symbols}; local: *; };\n")
    list(TRANSFORM symbols PREPEND "LINKER:--require-defined=")

    set(target ${file}_library)
    file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/${file}.c CONTENT "#include <hallmap/base.h>\n")
    add_library(${target} SHARED ${PROJECT_BINARY_DIR}/${file}.c)
    add_library(hallmap::${alias} ALIAS ${target})
    target_link_libraries(${target} PRIVATE ${LIBRARY_LINKS})
    target_link_options(${target} PRIVATE LINKER:--as-needed LINKER:--version-script=${script} ${symbols})
    target_include_directories(${target} INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                                   $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
    set_target_properties(${target} PROPERTIES OUTPUT_NAME ${file} EXPORT_NAME ${alias} LINK_DEPENDS ${script}
                                               VERSION ${PROJECT_VERSION} SOVERSION 0)

    file(RELATIVE_PATH to_prefix ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_PREFIX})
    configure_file(${PROJECT_SOURCE_DIR}/packaging/library.pc.in ${file}.pc @ONLY)
    install(TARGETS ${target} EXPORT hallmap)
    install(FILES ${PROJECT_BINARY_DIR}/${file}.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
    install(FILES ${LIBRARY_HEADERS} DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/hallmap)
endfunction()

hallmap_library(hallmap_client client "A client of the hallmap server" HEADERS base client LINKS hallmap_ipc)
if(NOT HALLMAP_CLIENT_ONLY)
    hallmap_library(hallmap hallmap "Maps of factory halls" HEADERS hallmap base change context map plan sensor
                    LINKS hallmap_pipeline hallmap_gpu)
endif()

write_basic_package_version_file(hallmap-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(EXPORT hallmap NAMESPACE hallmap:: FILE hallmap-config.cmake DESTINATION ${CMAKE_INSTALL_LIBDIR}/cmake/hallmap)
install(FILES ${PROJECT_BINARY_DIR}/hallmap-config-version.cmake DESTINATION ${CMAKE_INSTALL_LIBDIR}/cmake/hallmap)
