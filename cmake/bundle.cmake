# cmake -DENTRY=FOLDER/main.js -DOUTPUT=FILE -P bundle.cmake: joins ES modules into one script.
#
# The page is a single file whose content security policy allows only inline scripts, and those cannot import each
# other. So each module becomes a function that returns its exports, and runs after the modules that it imports.
#
# Only these forms are understood, each at the start of a line. Any other import or export stops the build, and so do
# a cycle and the import of a name that is not exported.
#
#     import { a, b } from "./module.js";
#     export const a ...    export class A ...    export function a ...    export async function a ...
cmake_minimum_required(VERSION 3.22)

set(name_pattern "[A-Za-z_][A-Za-z0-9_]*")
set(import_pattern "\nimport {([A-Za-z0-9_, \n]*)} from \"\\./([a-z0-9_]+\\.js)\"")
set(export_pattern "\nexport (const|class|function|async function) (${name_pattern})")

get_filename_component(folder "${ENTRY}" DIRECTORY)
get_filename_component(entry "${ENTRY}" NAME)

# Fails unless `source`, which has been added already, exports each name in an import's list.
function(check_imported_names module source imported)
    get_property(exported GLOBAL PROPERTY "exports_of_${source}")
    string(REGEX MATCHALL "${name_pattern}" names "${imported}")
    foreach(name IN LISTS names)
        if(NOT name IN_LIST exported)
            message(FATAL_ERROR "${module} imports ${name}, which ${source} does not export.")
        endif()
    endforeach()
endfunction()

# Appends a module to the global property `script`, after all that it imports. `importers` lists the modules that have
# led to it.
function(add_module module importers)
    if(module IN_LIST importers)
        list(JOIN importers " -> " chain)
        message(FATAL_ERROR "The imports form a cycle: ${chain} -> ${module}")
    endif()
    get_property(added GLOBAL PROPERTY added_modules)
    if(module IN_LIST added)
        return()
    endif()

    # The newline in front lets the patterns match in the first line too.
    file(READ "${folder}/${module}" text)
    string(PREPEND text "\n")

    list(APPEND importers "${module}")
    string(REGEX MATCHALL "${import_pattern}" imports "${text}")
    foreach(import IN LISTS imports)
        string(REGEX REPLACE "${import_pattern}" "\\1" imported "${import}")
        string(REGEX REPLACE "${import_pattern}" "\\2" source "${import}")
        add_module("${source}" "${importers}")
        check_imported_names("${module}" "${source}" "${imported}")
    endforeach()

    string(REGEX MATCHALL "${export_pattern}" exports "${text}")
    list(TRANSFORM exports REPLACE "${export_pattern}" "\\2")
    list(JOIN exports ", " returned)

    string(REGEX REPLACE "${import_pattern}" "\nconst {\\1} = modules[\"\\2\"]" text "${text}")
    string(REGEX REPLACE "${export_pattern}" "\n\\1 \\2" text "${text}")
    if(text MATCHES "\n((import|export)[ {*\"][^\n]*)")
        message(FATAL_ERROR "${module}: bundle.cmake does not understand this line: ${CMAKE_MATCH_1}")
    endif()
    if(text MATCHES "</[Ss][Cc][Rr][Ii][Pp][Tt]")
        message(FATAL_ERROR "${module} has a closing script tag, which would end the page's script.")
    endif()

    set_property(GLOBAL APPEND PROPERTY added_modules "${module}")
    set_property(GLOBAL PROPERTY "exports_of_${module}" "${exports}")
    set_property(GLOBAL APPEND_STRING PROPERTY script
                 "\nmodules[\"${module}\"] = (() => {${text}return { ${returned} };\n})();\n")
endfunction()

add_module("${entry}" "")
get_property(script GLOBAL PROPERTY script)
file(WRITE "${OUTPUT}" "const modules = {};\n${script}")
