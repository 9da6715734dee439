// Writes what a comparison has found as CSV, JSON or PLY.
#include "host/pipeline/compare/reports.h"

#include <assert.h>
#include <dirent.h>
#include <stdio.h>
#include <unistd.h>

#include "formats/clouds/cloud_writer.h"
#include "formats/clouds/coloured_ply.h"
#include "formats/text/csv.h"
#include "formats/text/json_file.h"
#include "host/pipeline/compare/comparison.h"

// Gives a copy of the list in which each move says in a word whether it is a guess, since a cell holds no truth value.
static hm_status copy_with_move_words(const cJSON *list, cJSON **copy, hm_error *error) {
    *copy = cJSON_Duplicate(list, true);
    if (list && !*copy) {
        return hm_fail_memory(error);
    }

    cJSON *row = NULL;
    cJSON_ArrayForEach(row, *copy) {
        const cJSON *is_guess = hm_json_member(row, "is_guess");
        if (is_guess && !hm_json_add_text(row, "move", cJSON_IsTrue(is_guess) ? "guess" : "measured")) {
            return hm_fail_memory(error);
        }
    }
    return HM_OK;
}

hm_status hm_write_findings_csv(const char *path, const cJSON *answer, hm_error *error) {
    enum { HISTORY_COLUMNS = 4 }; // the first ones, which only a server's findings have
    static const hm_csv_column columns[] = {{"id", "id"},
                                            {"state", "state"},
                                            {"first seen [s]", "first_seen"},
                                            {"last seen [s]", "last_seen"},
                                            {"kind", "kind"},
                                            {"object", "object"},
                                            {"node", "node"},
                                            {"x [m]", "centroid.0"},
                                            {"y [m]", "centroid.1"},
                                            {"z [m]", "centroid.2"},
                                            {"length [m]", "box.size.0"},
                                            {"width [m]", "box.size.1"},
                                            {"height [m]", "box.size.2"},
                                            {"yaw [rad]", "box.yaw"},
                                            {"volume [m3]", "volume"},
                                            {"voxels", "voxels"},
                                            {"confidence", "confidence"},
                                            {"moved x [m]", "displacement.0"},
                                            {"moved y [m]", "displacement.1"},
                                            {"moved z [m]", "displacement.2"},
                                            {"turn [rad]", "turn"},
                                            {"move", "move"}};
    const cJSON *findings = hm_json_member(answer, "findings");
    const size_t first = findings ? 0 : HISTORY_COLUMNS;

    cJSON *rows = NULL;
    hm_status status = copy_with_move_words(findings ? findings : hm_json_member(answer, "clusters"), &rows, error);
    if (status == HM_OK) {
        const cJSON *const arrays[] = {rows, hm_json_member(answer, "deviations")};
        status = hm_csv_write(path, columns + first, HM_COUNT_OF(columns) - first, arrays, HM_COUNT_OF(arrays), error);
    }
    cJSON_Delete(rows);
    return status;
}

// Returns a number for each difference, which the caller frees, or null where memory runs out. Clusters are numbered
// from 1 as the answer lists them, and the deviations after them.
static uint32_t *number_differences(const hm_differences *found) {
    uint32_t *numbers = calloc(found->list.count + 1, sizeof *numbers);
    if (!numbers) {
        return NULL;
    }

    uint32_t next = 1;
    for (size_t i = 0; i < found->list.count; i++) {
        if (!hm_is_deviation(&found->list.items[i])) {
            numbers[i] = next++;
        }
    }
    for (size_t i = 0; i < found->list.count; i++) {
        if (hm_is_deviation(&found->list.items[i])) {
            numbers[i] = next++;
        }
    }
    return numbers;
}

static const uint8_t *colour_of(const hm_difference *difference) {
    static const uint8_t orange[3] = {213, 94, 0}, blue[3] = {0, 114, 178}, yellow[3] = {240, 228, 66};
    if (hm_is_deviation(difference)) {
        return yellow;
    }
    return difference->kind == HM_IS_EXCEEDING ? orange : blue;
}

static hm_status write_voxels(const char *path, const hm_differences *found, hm_error *error) {
    uint32_t *numbers = number_differences(found);
    if (!numbers) {
        return hm_fail_memory(error);
    }

    hm_coloured_ply ply = {.legend = "orange exceeding, blue missing", .property = "uint cluster"};
    for (size_t i = 0; i < found->list.count; i++) {
        const hm_difference *difference = &found->list.items[i];
        const hm_point *voxels = hm_voxels_of(found, difference);
        for (size_t j = 0; j < difference->cluster.voxels; j++) {
            hm_coloured_ply_add(&ply, voxels[j].at, colour_of(difference), &numbers[i]);
        }
    }
    free(numbers);
    return hm_coloured_ply_write(&ply, path, error);
}

hm_status hm_write_report(const char *path, const cJSON *answer, const hm_differences *found, hm_error *error) {
    if (hm_has_extension(path, "json")) {
        return hm_json_write(path, answer, error);
    }
    if (hm_has_extension(path, "csv")) {
        return hm_write_findings_csv(path, answer, error);
    }
    return write_voxels(path, found, error);
}

static hm_status write_cloud(const char *path, const hm_point_list *points, bool uses_doubles, hm_cloud_writer *writer,
                             hm_error *error) {
    hm_status status = hm_cloud_writer_open(path, uses_doubles, writer, error);
    for (size_t i = 0; i < points->count && status == HM_OK; i++) {
        status = hm_cloud_writer_add(writer, points->items[i].at, error);
    }
    return hm_cloud_writer_close(writer, status, error);
}

// Floats are tried first, and a point that needs doubles starts the file again.
static hm_status write_points(const char *path, const hm_point_list *points, hm_error *error) {
    hm_cloud_writer writer = {0};
    const hm_status status = write_cloud(path, points, false, &writer, error);
    if (writer.wants_doubles) {
        return write_cloud(path, points, true, &writer, error);
    }
    return status;
}

typedef struct file_name {
    char text[64];
} file_name;

static file_name export_name(unsigned long number, hm_difference_kind kind) {
    file_name name;
    snprintf(name.text, sizeof name.text, "%03lu-%s.ply", number, hm_difference_names[kind]);
    return name;
}

// Whether a file has a name that an export gives, but not one that this export has given.
static bool is_stale(const char *name, const hm_differences *found, const uint32_t *numbers) {
    const unsigned long number = strtoul(name, NULL, 10);
    for (size_t i = 0; i < found->list.count; i++) {
        if (numbers[i] == number && strcmp(name, export_name(number, found->list.items[i].kind).text) == 0) {
            return false;
        }
    }

    for (hm_difference_kind kind = 0; kind < HM_DIFFERENCE_KINDS; kind++) {
        if (strcmp(name, export_name(number, kind).text) == 0) {
            return true;
        }
    }
    return false;
}

static void remove_stale_files(const char *path, const hm_differences *found, const uint32_t *numbers) {
    DIR *folder = opendir(path);
    if (!folder) {
        return;
    }

    for (const struct dirent *entry = readdir(folder); entry; entry = readdir(folder)) {
        if (is_stale(entry->d_name, found, numbers)) {
            unlinkat(dirfd(folder), entry->d_name, 0);
        }
    }
    closedir(folder);
}

static hm_status export_numbered(const char *folder, const hm_differences *found, const hm_cluster_points *points,
                                 const uint32_t *numbers, hm_error *error) {
    for (size_t i = 0; i < found->list.count; i++) {
        hm_path path;
        HM_TRY(hm_path_format(&path, error, "%s/%s", folder, export_name(numbers[i], found->list.items[i].kind).text));
        HM_TRY(write_points(path.text, &points->items[i], error));
    }

    remove_stale_files(folder, found, numbers);
    return HM_OK;
}

hm_status hm_export_clusters(const char *folder, const hm_differences *found, const hm_cluster_points *points,
                             hm_error *error) {
    assert(points->count == found->list.count);
    HM_TRY(hm_make_folder(folder, error));
    uint32_t *numbers = number_differences(found);
    if (!numbers) {
        return hm_fail_memory(error);
    }

    const hm_status status = export_numbered(folder, found, points, numbers, error);
    free(numbers);
    return status;
}
