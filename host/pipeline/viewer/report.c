// Gathers a report's data.
#include "host/pipeline/viewer/report.h"

#include "formats/io/output.h"
#include "host/core/exchange/exchange.h"
#include "host/core/map/region.h"
#include "host/pipeline/viewer/page.h"

// So that a page stays under 15 MB.
enum { MOST_MAP_BYTES = 8000000, MOST_DOTS = 250000 };

static void add_dot(hm_dots *dots, const double at[3], const uint8_t colour[3]) {
    if (dots->list.count == 0) {
        memcpy(dots->origin, at, sizeof dots->origin);
    }
    const hm_speck dot = {
        {(float)(at[0] - dots->origin[0]), (float)(at[1] - dots->origin[1]), (float)(at[2] - dots->origin[2])},
        {colour[0], colour[1], colour[2], 0}};
    dots->exhausted = dots->exhausted || !hm_array_push(&dots->list, dot);
}

static hm_status add_map(const hm_map *map, cJSON *data, hm_error *error) {
    hm_region region = hm_whole_region();
    for (;; region.level++) {
        const hm_status status = hm_answer_region(map, &region, hm_json_add_object(data, "map"), error);
        const char *bricks = cJSON_GetStringValue(hm_json_member(hm_json_member(data, "map"), "bricks"));
        if (region.level == HM_COARSEST_LEVEL ||
            (status == HM_OK ? strlen(bricks) <= MOST_MAP_BYTES : status != HM_ERROR_LIMIT)) {
            return status;
        }
        cJSON_DeleteItemFromObjectCaseSensitive(data, "map");
    }
}

static hm_status write_page(const char *path, const hm_report *report, cJSON *data, hm_error *error) {
    cJSON *list = hm_json_add_array(data, "dots");
    bool added = list && hm_json_add_text(data, "title", report->title) &&
                 hm_json_add_number(data, "scans", (double)report->map->history.scans) &&
                 (!report->comparison || hm_json_add_copy(data, "comparison", report->comparison)) &&
                 (!report->plan || hm_json_add_copy(data, "plan", report->plan)) &&
                 (!report->inspection || hm_json_add_copy(data, "inspection", report->inspection));
    for (const hm_dots *dots = report->dots; dots < report->dots + HM_COUNT_OF(report->dots) && added; dots++) {
        cJSON *json = dots->list.count > 0 ? hm_json_add_object(list, NULL) : NULL;
        added = dots->list.count == 0 ||
                (!dots->exhausted && hm_json_add_text(json, "kind", dots->kind) &&
                 hm_json_add_numbers(json, "origin", dots->origin, 3) && hm_json_add_number(json, "size", dots->size) &&
                 hm_json_add_base64(json, "records", dots->list.items, dots->list.count * sizeof(hm_speck)));
    }
    HM_TRY(added ? add_map(report->map, data, error) : hm_fail_memory(error));
    char *text = hm_page_text(data);
    const hm_status status =
        text ? hm_write_file(path, &(hm_span){text, strlen(text)}, 1, error) : hm_fail_memory(error);
    free(text);
    return status;
}

// Frees the dots.
static hm_status write_report(const char *path, hm_report *report, hm_error *error) {
    cJSON *data = cJSON_CreateObject();
    const hm_status status =
        hm_has_extension(path, "png") ? hm_draw_plan_view(path, report, error) : write_page(path, report, data, error);
    cJSON_Delete(data);
    for (size_t i = 0; i < HM_COUNT_OF(report->dots); i++) {
        hm_array_free(&report->dots[i].list);
    }
    return status;
}

hm_status hm_report_map(const char *path, const char *title, const hm_map *map, hm_error *error) {
    return write_report(path, &(hm_report){.title = title, .map = map}, error);
}

hm_status hm_report_comparison(const char *path, const char *title, const hm_map *map, const hm_differences *found,
                               const cJSON *answer, hm_error *error) {
    static const uint8_t colours[3][3] = {{213, 94, 0}, {0, 114, 178}, {230, 159, 0}};
    hm_report report = {title, map,  answer,
                        NULL,  NULL, {{.kind = "exceeding"}, {.kind = "missing"}, {.kind = "shifted"}}};
    for (size_t i = 0; i < found->list.count; i++) {
        const hm_difference *difference = &found->list.items[i];
        const int kind = hm_min((int)difference->kind, 2);
        report.dots[kind].size = found->resolution;
        for (size_t j = 0; j < difference->cluster.voxels; j += found->voxels.count / MOST_DOTS + 1) {
            add_dot(&report.dots[kind], hm_voxels_of(found, difference)[j].at, colours[kind]);
        }
    }
    return write_report(path, &report, error);
}

hm_status hm_report_plan(const char *path, const char *title, const hm_map *map, const hm_prior_plan *plan,
                         const cJSON *answer, hm_error *error) {
    static const uint8_t colours[2][3] = {{204, 121, 167}, {0, 158, 115}};
    hm_report report = {title, map, NULL, answer, NULL, {{.kind = "seen", .size = 0.1}}};
    for (size_t i = 0; i < plan->targets.aims.count; i++) {
        bool is_seen = false;
        double at[3];
        for (size_t station = 0; station < plan->stations.count; station++) {
            is_seen |= hm_view_of(&plan->views, plan->stations.items[station])[i / 64] >> i % 64 & 1;
        }
        hm_target_point(&plan->targets, i, at);
        if (plan->targets.words.items[i / 64].weight > 0 && plan->targets.aims.items[i].facing != HM_FACES_NOWHERE) {
            add_dot(report.dots, at, colours[is_seen]);
        }
    }
    return write_report(path, &report, error);
}

// The hall is drawn as it is designed, since that is where the heat map lies.
hm_status hm_report_inspection(const char *path, const char *title, const hm_inspection *inspection,
                               const cJSON *answer, hm_error *error) {
    const hm_box *bounds = &inspection->cells.bounds;
    hm_map *map = NULL;
    HM_TRY(hm_map_new(hm_distance(bounds->min, bounds->max) < 120 ? 0.05 : 0.1, &map, error));
    hm_status status = hm_twin_mark_surfaces(inspection->context, inspection->twin, map, error);
    const size_t step = inspection->gauges.count / MOST_DOTS + 1;
    hm_report report = {title, map, NULL, NULL, answer, {{.kind = "heat", .size = 0.06 * sqrt((double)step)}}};
    for (size_t i = 0; i < inspection->gauges.count && status == HM_OK; i += step) {
        double at[3];
        uint8_t colour[3];
        hm_paint_gauge(inspection, i, at, colour);
        add_dot(report.dots, at, colour);
    }
    status = status == HM_OK ? write_report(path, &report, error) : status;
    hm_map_destroy(map);
    return status;
}
