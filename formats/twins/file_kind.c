// Looks at the start of a file.
#include "formats/twins/file_kind.h"

#include <stdio.h>
#include <sys/stat.h>

#include "formats/io/cursor.h"
#include "formats/io/input.h"
#include "formats/io/output.h"
#include "formats/twins/twin.h"

static hm_file_kind kind_from_start(const char *start, size_t size) {
    char text[HM_PEEK_BYTES];
    snprintf(text, sizeof text, "%.*s", (int)(size < sizeof text ? size : sizeof text), start);
    if (hm_starts_with(start, size, "\x89HDF")) {
        return HM_FILE_SNAPSHOT;
    }
    if (hm_starts_with(start, size, "# Octomap") || hm_starts_with(start, size, "#binvox")) {
        return start[1] == 'b' ? HM_FILE_BINVOX : HM_FILE_OCTOMAP;
    }
    if (text[strspn(text, " \t\r\n")] == '{') {
        return HM_FILE_WORLD;
    }
    if (strstr(text, "<sdf")) {
        return HM_FILE_GAZEBO;
    }
    const bool has_columns =
        (strcasestr(text, "node") || strcasestr(text, "rz")) &&
        (strcasestr(text, "filename") || strcasestr(text, "file name") || strcasestr(text, "file_name"));
    return has_columns && !strstr(text, "<?xml") ? HM_FILE_LAYOUT : HM_FILE_CLOUD;
}

hm_file_kind hm_file_kind_of(const char *path, bool prefers_mesh) {
    struct stat facts;
    hm_input *input = NULL;
    hm_file_kind kind = HM_FILE_CLOUD;
    if (stat(path, &facts) == 0 && S_ISREG(facts.st_mode) && hm_input_open(path, &input, NULL) == HM_OK) {
        size_t size = 0;
        const char *start = hm_input_peek(input, &size);
        kind = kind_from_start(start, size);
        hm_input_close(input);
    }
    if (kind == HM_FILE_CLOUD && hm_has_extension(path, "yaml yml world sdf")) {
        return hm_has_extension(path, "yaml yml") ? HM_FILE_FLOOR_PLAN : HM_FILE_GAZEBO;
    }
    kind = kind == HM_FILE_CLOUD && hm_has_extension(path, "json") ? HM_FILE_WORLD : kind;
    const bool is_mesh = hm_has_extension(path, HM_MESH_EXTENSIONS) && (prefers_mesh || !hm_has_extension(path, "ply"));
    return is_mesh && (kind == HM_FILE_CLOUD || kind == HM_FILE_LAYOUT || kind == HM_FILE_WORLD) ? HM_FILE_MESH : kind;
}

bool hm_has_faces(const char *path) {
    hm_input *input = NULL;
    bool has = false;
    if (hm_has_extension(path, "ply") && hm_input_open(path, &input, NULL) == HM_OK) {
        char text[HM_PEEK_BYTES];
        size_t size = 0;
        const char *start = hm_input_peek(input, &size);
        snprintf(text, sizeof text, "%.*s", (int)(size < sizeof text ? size : sizeof text), start);
        const char *element = strstr(text, "element face");
        has = element && strtoul(element + strlen("element face"), NULL, 10) > 0;
        hm_input_close(input);
    }
    return has;
}
