# The page's parts, which host/pipeline/viewer/page.c embeds.
find_file(HALLMAP_THREE three.min.js PATHS /usr/share/javascript/three PATH_SUFFIXES build DOC "three.js r111"
          NO_CMAKE_FIND_ROOT_PATH)
if(NOT HALLMAP_THREE)
    message(FATAL_ERROR "hallmap needs three.js. Run scripts/setup, install libjs-three, or set HALLMAP_THREE.")
endif()

set(page ${PROJECT_SOURCE_DIR}/host/pipeline/viewer/page)
file(GLOB modules CONFIGURE_DEPENDS ${page}/*.js)
set(bundler ${PROJECT_SOURCE_DIR}/cmake/bundle.cmake)
set(script ${PROJECT_BINARY_DIR}/page.js)
add_custom_command(OUTPUT ${script}
                   COMMAND ${CMAKE_COMMAND} -DENTRY=${page}/main.js -DOUTPUT=${script} -P ${bundler}
                   DEPENDS ${modules} ${bundler} VERBATIM)

target_sources(hallmap_pipeline PRIVATE ${script})
set_source_files_properties(host/pipeline/viewer/page.c PROPERTIES
    COMPILE_DEFINITIONS "HM_PAGE_HEAD=\"${page}/head.html\";HM_PAGE_THREE=\"${HALLMAP_THREE}\";HM_PAGE_SCRIPT=\"${script}\""
    OBJECT_DEPENDS "${page}/head.html;${HALLMAP_THREE};${script}")
