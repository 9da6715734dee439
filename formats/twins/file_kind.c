// Looks at the start and the name of a file.
#include "formats/twins/file_kind.h"

#include <stdio.h>

#include "formats/io/cursor.h"
#include "formats/io/input.h"
#include "formats/io/path.h"
#include "formats/io/signatures.h"
#include "formats/twins/mesh_file.h"

// Gives the file's first bytes as a string, which ends early at a zero byte. It is empty if the file cannot be read.
static hm_status read_start(const char *path, char text[HM_PEEK_BYTES], hm_error *error) {
    text[0] = '\0';
    hm_input *input = NULL;
    const hm_status status = hm_input_open(path, &input, NULL);
    if (status == HM_ERROR_MEMORY) {
        return hm_fail_memory(error);
    }
    if (status != HM_OK) {
        return HM_OK;
    }

    size_t size = 0;
    const char *start = hm_input_peek(input, &size);
    snprintf(text, HM_PEEK_BYTES, "%.*s", size < HM_PEEK_BYTES ? (int)size : HM_PEEK_BYTES, start);
    hm_input_close(input);
    return HM_OK;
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

static bool declares_faces(const char *ply_header) {
    static const char declaration[] = "element face";
    const char *faces = strstr(ply_header, declaration);
    return faces && strtoul(faces + strlen(declaration), NULL, 10) > 0;
}

static bool is_named_as_mesh(const char *path, const char *text, hm_ply_reading ply) {
    if (!hm_has_extension(path, "ply")) {
        return hm_has_extension(path, HM_MESH_EXTENSIONS);
    }
    return ply == HM_PLY_AS_MESH || (ply == HM_PLY_BY_FACES && declares_faces(text));
}

hm_status hm_file_kind_of(const char *path, hm_ply_reading ply, hm_file_kind *kind, hm_error *error) {
    char text[HM_PEEK_BYTES] = "";
    if (hm_is_regular_file(path)) {
        HM_TRY(read_start(path, text, error));
    }
    *kind = kind_from_content(text);

    // A mesh's text can pass for a layout table, and glTF is JSON as a world model is.
    const bool may_be_mesh = *kind == HM_FILE_CLOUD || *kind == HM_FILE_LAYOUT || *kind == HM_FILE_WORLD;
    if (may_be_mesh && is_named_as_mesh(path, text, ply)) {
        *kind = HM_FILE_MESH;
    } else if (*kind == HM_FILE_CLOUD) {
        *kind = kind_from_extension(path);
    }
    return HM_OK;
}
