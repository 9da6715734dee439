// CSV, JSON and PLY.
#include "host/pipeline/compare/reports.h"

#include <dirent.h>
#include <stdio.h>
#include <unistd.h>

#include "formats/clouds/cloud_writer.h"
#include "formats/clouds/painted_ply.h"
#include "formats/text/csv.h"
#include "formats/text/json_file.h"

// A copy of the list in which each move says in a word whether it is a guess, since a cell holds no truth value.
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
    enum { OVER_TIME = 4 };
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
    const size_t first = findings ? 0 : OVER_TIME;

    cJSON *rows = NULL;
    hm_status status = copy_with_move_words(findings ? findings : hm_json_member(answer, "clusters"), &rows, error);
    if (status == HM_OK) {
        const cJSON *const arrays[] = {rows, hm_json_member(answer, "deviations")};
        status = hm_csv_write(path, columns + first, HM_COUNT_OF(columns) - first, arrays, HM_COUNT_OF(arrays), error);
    }
    cJSON_Delete(rows);
    return status;
}

// Clusters are numbered as the answer lists them, and the deviations after them.
static void number_differences(const hm_differences *found, uint32_t *numbers) {
    uint32_t number = 0;
    for (int deviations = 0; deviations < 2; deviations++) {
        for (size_t i = 0; i < found->list.count; i++) {
            numbers[i] = (found->list.items[i].kind > HM_IS_MISSING) == deviations ? ++number : numbers[i];
        }
    }
}

static hm_status write_ply(const char *path, const hm_differences *found, hm_error *error) {
    static const uint8_t colours[3][3] = {{213, 94, 0}, {0, 114, 178}, {240, 228, 66}};
    uint32_t *numbers = calloc(found->list.count + 1, sizeof *numbers);
    HM_TRY(numbers ? HM_OK : hm_fail_memory(error));
    hm_painted_ply ply = {.legend = "orange exceeding, blue missing", .property = "uint cluster"};
    number_differences(found, numbers);
    for (size_t i = 0; i < found->list.count; i++) {
        const hm_difference *difference = &found->list.items[i];
        for (size_t j = 0; j < difference->cluster.voxels; j++) {
            hm_painted_ply_add(&ply, hm_voxels_of(found, difference)[j].at, colours[hm_min((int)difference->kind, 2)],
                               &numbers[i]);
        }
    }
    free(numbers);
    return hm_painted_ply_write(&ply, path, error);
}

hm_status hm_write_report(const char *path, const cJSON *answer, const hm_differences *found, hm_error *error) {
    if (hm_has_extension(path, "json")) {
        return hm_json_write(path, answer, error);
    }
    return hm_has_extension(path, "csv") ? hm_write_findings_csv(path, answer, error) : write_ply(path, found, error);
}

static hm_status write_points(const char *path, const hm_point_list *points, hm_error *error) {
    hm_cloud_writer writer = {0};
    hm_status status = HM_OK;
    for (int doubles = 0; doubles < 2 && (doubles == 0 || writer.wants_doubles); doubles++) {
        status = hm_cloud_writer_open(path, doubles, &writer, error);
        for (size_t i = 0; i < points->count && status == HM_OK; i++) {
            status = hm_cloud_writer_add(&writer, points->items[i].at, error);
        }
        status = hm_cloud_writer_close(&writer, status, error);
    }
    return status;
}

static void remove_stale(const char *path, const hm_differences *found, const uint32_t *numbers) {
    DIR *folder = opendir(path);
    for (const struct dirent *entry = folder ? readdir(folder) : NULL; entry; entry = readdir(folder)) {
        const unsigned long number = strtoul(entry->d_name, NULL, 10);
        for (int kind = 0; kind < HM_DIFFERENCE_KINDS; kind++) {
            char name[64];
            snprintf(name, sizeof name, "%03lu-%s.ply", number, hm_difference_names[kind]);
            bool is_stale = strcmp(name, entry->d_name) == 0;
            for (size_t i = 0; i < found->list.count && is_stale; i++) {
                is_stale = numbers[i] != number || (int)found->list.items[i].kind != kind;
            }
            if (is_stale) {
                unlinkat(dirfd(folder), name, 0);
            }
        }
    }
    if (folder) {
        closedir(folder);
    }
}

hm_status hm_export_clusters(const char *folder, const hm_differences *found, const hm_cluster_points *points,
                             hm_error *error) {
    HM_TRY(hm_make_folder(folder, error));
    uint32_t *numbers = calloc(found->list.count + 1, sizeof *numbers);
    HM_TRY(numbers ? HM_OK : hm_fail_memory(error));
    number_differences(found, numbers);
    hm_status status = HM_OK;
    for (size_t i = 0; i < found->list.count && status == HM_OK; i++) {
        hm_path path;
        status = hm_path_format(&path, error, "%s/%03u-%s.ply", folder, numbers[i],
                                hm_difference_names[found->list.items[i].kind]);
        status = status == HM_OK ? write_points(path.text, &points->items[i], error) : status;
    }
    if (status == HM_OK) {
        remove_stale(folder, found, numbers);
    }
    free(numbers);
    return status;
}
