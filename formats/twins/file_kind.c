// Looks at the start and the name of a file.
#include "formats/twins/file_kind.h"

#include <stdio.h>

#include "formats/io/cursor.h"
#include "formats/io/input.h"
#include "formats/io/path.h"
#include "formats/io/signatures.h"
#include "formats/twins/mesh_file.h"

// Gives the file's first bytes as a string, which ends early at a zero byte. It is empty if the file cannot be read.
static void read_start(const char *path, char text[HM_PEEK_BYTES]) {
    hm_input *input = NULL;
    text[0] = '\0';
    if (hm_input_open(path, &input, NULL) != HM_OK) {
        return;
    }

    size_t size = 0;
    const char *start = hm_input_peek(input, &size);
    snprintf(text, HM_PEEK_BYTES, "%.*s", size < HM_PEEK_BYTES ? (int)size : HM_PEEK_BYTES, start);
    hm_input_close(input);
}

static bool has_layout_headings(const char *text) {
    const bool names_nodes = strcasestr(text, "node") || strcasestr(text, "rz");
    const bool names_files =
        strcasestr(text, "filename") || strcasestr(text, "file name") || strcasestr(text, "file_name");
    return names_nodes && names_files && !strstr(text, "<?xml");
}

static hm_file_kind kind_from_content(const char *text) {
    if (hm_after_prefix(text, HM_HDF5_SIGNATURE_START)) {
        return HM_FILE_SNAPSHOT;
    }
    if (hm_after_prefix(text, HM_OCTOMAP_SIGNATURE)) {
        return HM_FILE_OCTOMAP;
    }
    if (hm_after_prefix(text, "#binvox")) {
        return HM_FILE_BINVOX;
    }
    if (text[strspn(text, " \t\r\n")] == '{') {
        return HM_FILE_WORLD;
    }
    if (strstr(text, "<sdf")) {
        return HM_FILE_GAZEBO;
    }
    return has_layout_headings(text) ? HM_FILE_LAYOUT : HM_FILE_CLOUD;
}

static hm_file_kind kind_from_extension(const char *path) {
    if (hm_has_extension(path, "yaml yml")) {
        return HM_FILE_FLOOR_PLAN;
    }
    if (hm_has_extension(path, "world sdf")) {
        return HM_FILE_GAZEBO;
    }
    return hm_has_extension(path, "json") ? HM_FILE_WORLD : HM_FILE_CLOUD;
}

hm_file_kind hm_file_kind_of(const char *path, bool prefers_mesh) {
    char text[HM_PEEK_BYTES] = "";
    if (hm_is_regular_file(path)) {
        read_start(path, text);
    }
    const hm_file_kind kind = kind_from_content(text);

    // A mesh's text can pass for a layout table, and glTF is JSON as a world model is.
    const bool may_be_mesh = kind == HM_FILE_CLOUD || kind == HM_FILE_LAYOUT || kind == HM_FILE_WORLD;
    const bool is_named_as_mesh =
        hm_has_extension(path, HM_MESH_EXTENSIONS) && (prefers_mesh || !hm_has_extension(path, "ply"));
    if (may_be_mesh && is_named_as_mesh) {
        return HM_FILE_MESH;
    }
    return kind == HM_FILE_CLOUD ? kind_from_extension(path) : kind;
}

bool hm_has_faces(const char *path) {
    static const char declaration[] = "element face";
    if (!hm_has_extension(path, "ply")) {
        return false;
    }

    char text[HM_PEEK_BYTES];
    read_start(path, text);
    const char *faces = strstr(text, declaration);
    return faces && strtoul(faces + strlen(declaration), NULL, 10) > 0;
}
