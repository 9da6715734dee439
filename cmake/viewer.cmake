# The page's parts, which host/pipeline/viewer/page.c embeds.
find_file(HALLMAP_THREE three.min.js PATHS /usr/share/javascript/three PATH_SUFFIXES build DOC "three.js r111"
          NO_CMAKE_FIND_ROOT_PATH)
if(NOT HALLMAP_THREE)
    message(FATAL_ERROR "hallmap needs three.js. Run scripts/setup, install libjs-three, or set HALLMAP_THREE.")
endif()

set(page ${PROJECT_SOURCE_DIR}/host/pipeline/viewer/page)
set(scripts dom voxels camera view findings report volumes fleet roadmap live main)
list(TRANSFORM scripts REPLACE "(.+)" "${page}/\\1.js")
set(joined ${PROJECT_BINARY_DIR}/page.js)
add_custom_command(OUTPUT ${joined} COMMAND ${CMAKE_COMMAND} -E cat ${scripts} > ${joined} DEPENDS ${scripts})
target_sources(hallmap_pipeline PRIVATE ${joined})
set_source_files_properties(host/pipeline/viewer/page.c PROPERTIES
    COMPILE_DEFINITIONS "HM_PAGE_HEAD=\"${page}/head.html\";HM_PAGE_LIBRARY=\"${HALLMAP_THREE}\";HM_PAGE_SCRIPTS=\"${joined}\""
    OBJECT_DEPENDS "${page}/head.html;${HALLMAP_THREE};${joined}")
