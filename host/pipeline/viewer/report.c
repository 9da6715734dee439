// Gathers the contents of each kind of report, and writes them as a page or has them drawn.
#include "host/pipeline/viewer/report.h"

#include "formats/io/output.h"
#include "host/core/exchange/exchange.h"
#include "host/core/map/region.h"
#include "host/pipeline/viewer/page.h"
#include "host/pipeline/viewer/picture.h"

// With these limits a page stays under 15 MB.
enum { MAX_MAP_BYTES = 8000000, MAX_DOTS = 250000 };

// The lengths that the dots of a plan's surface and of an inspection's full heat map stand for.
static const double plan_dot_size = 0.1, heat_dot_size = 0.06;
// An inspected hall is drawn with fine voxels if its diagonal is shorter than this.
static const double max_fine_diagonal = 120, fine_resolution = 0.05, coarse_resolution = 0.1;

// The stride through this many points that leaves no more of them than a page has room for.
static size_t dot_stride(size_t points) {
    return points / MAX_DOTS + 1;
}

static void add_dot(hm_dot_layer *layer, const double point[3], hm_colour colour) {
    if (layer->exhausted) {
        return;
    }
    if (layer->dots.count == 0) {
        memcpy(layer->origin, point, sizeof layer->origin);
    }

    hm_coloured_dot dot = {.colour = colour};
    for (int axis = 0; axis < 3; axis++) {
        dot.offset[axis] = (float)(point[axis] - layer->origin[axis]);
    }
    if (!hm_array_push(&layer->dots, dot)) {
        layer->exhausted = true;
    }
}

static bool add_layer_json(cJSON *list, const hm_dot_layer *layer) {
    cJSON *json = hm_json_add_object(list, NULL);
    const size_t bytes = layer->dots.count * sizeof *layer->dots.items;
    return hm_json_add_text(json, "kind", layer->kind) && hm_json_add_numbers(json, "origin", layer->origin, 3) &&
           hm_json_add_number(json, "size", layer->size) &&
           hm_json_add_base64(json, "records", layer->dots.items, bytes);
}

static hm_status add_dot_layers(cJSON *data, const hm_report_contents *contents, hm_error *error) {
    cJSON *list = hm_json_add_array(data, "dots");
    HM_TRY_ALLOC(list, error);

    for (size_t i = 0; i < HM_REPORT_DOT_LAYERS; i++) {
        const hm_dot_layer *layer = &contents->layers[i];
        if (layer->dots.count == 0) {
            continue;
        }
        HM_TRY_ALLOC(add_layer_json(list, layer), error);
    }
    return HM_OK;
}

// A null answer adds nothing.
static hm_status add_answer(cJSON *data, const char *name, const cJSON *answer, hm_error *error) {
    if (answer) {
        HM_TRY_ALLOC(hm_json_add_copy(data, name, answer), error);
    }
    return HM_OK;
}

// Whether hm_answer_region, with this status and answer, has shown a region to be too large for a page.
static bool is_too_large(hm_status status, const cJSON *answer) {
    if (status != HM_OK) {
        return status == HM_ERROR_LIMIT;
    }
    return strlen(cJSON_GetStringValue(hm_json_member(answer, "bricks"))) > MAX_MAP_BYTES;
}

// Adds the whole map at the finest level that a page has room for, or else at the coarsest.
static hm_status add_map(cJSON *data, const hm_map *map, hm_error *error) {
    for (hm_region region = hm_whole_region();; region.level++) {
        cJSON *answer = hm_json_add_object(data, "map");
        const hm_status status = hm_answer_region(map, &region, answer, error);
        if (region.level == HM_COARSEST_LEVEL || !is_too_large(status, answer)) {
            return status;
        }
        cJSON_DeleteItemFromObjectCaseSensitive(data, "map");
    }
}

// page/report.js reads this object.
static hm_status fill_page_data(cJSON *data, const hm_report_contents *contents, hm_error *error) {
    HM_TRY(add_dot_layers(data, contents, error));
    HM_TRY_ALLOC(hm_json_add_text(data, "title", contents->title), error);
    HM_TRY_ALLOC(hm_json_add_number(data, "scans", (double)contents->map->history.scans), error);

    HM_TRY(add_answer(data, "comparison", contents->comparison, error));
    HM_TRY(add_answer(data, "plan", contents->plan, error));
    HM_TRY(add_answer(data, "inspection", contents->inspection, error));
    return add_map(data, contents->map, error);
}

static hm_status write_page_with(const char *path, const cJSON *data, hm_error *error) {
    char *text = hm_page_text(data);
    HM_TRY_ALLOC(text, error);

    const hm_status status = hm_write_file(path, &(hm_span){text, strlen(text)}, 1, error);
    free(text);
    return status;
}

static hm_status write_page(const char *path, const hm_report_contents *contents, hm_error *error) {
    cJSON *data = cJSON_CreateObject();
    HM_TRY_ALLOC(data, error);

    hm_status status = fill_page_data(data, contents, error);
    if (status == HM_OK) {
        status = write_page_with(path, data, error);
    }
    cJSON_Delete(data);
    return status;
}

static hm_status write_report(const char *path, const hm_report_contents *contents, hm_error *error) {
    for (size_t i = 0; i < HM_REPORT_DOT_LAYERS; i++) {
        if (contents->layers[i].exhausted) {
            return hm_fail_memory(error);
        }
    }

    if (hm_has_extension(path, "png")) {
        return hm_draw_plan_view(path, contents, error);
    }
    return write_page(path, contents, error);
}

static hm_status write_report_and_free_dots(const char *path, hm_report_contents *contents, hm_error *error) {
    const hm_status status = write_report(path, contents, error);
    for (size_t i = 0; i < HM_REPORT_DOT_LAYERS; i++) {
        hm_array_free(&contents->layers[i].dots);
    }
    return status;
}

hm_status hm_report_map(const char *path, const char *title, const hm_map *map, hm_error *error) {
    return write_report(path, &(hm_report_contents){.title = title, .map = map}, error);
}

hm_status hm_report_comparison(const char *path, const char *title, const hm_map *map, const hm_differences *found,
                               const cJSON *answer, hm_error *error) {
    // The first two layers are indexed by the kind of a difference, and the last takes all further kinds.
    enum { OTHER_KINDS = HM_REPORT_DOT_LAYERS - 1 };
    const hm_colour colours[HM_REPORT_DOT_LAYERS] = {HM_COLOUR_EXCEEDING, HM_COLOUR_MISSING, HM_COLOUR_SHIFTED};
    hm_report_contents contents = {.title = title,
                                   .map = map,
                                   .comparison = answer,
                                   .layers = {{.kind = "exceeding"}, {.kind = "missing"}, {.kind = "shifted"}}};

    const size_t stride = dot_stride(found->voxels.count);
    for (size_t i = 0; i < found->list.count; i++) {
        const hm_difference *difference = &found->list.items[i];
        const int layer = hm_min((int)difference->kind, OTHER_KINDS);

        contents.layers[layer].size = found->resolution;
        for (size_t voxel = 0; voxel < difference->cluster.voxels; voxel += stride) {
            add_dot(&contents.layers[layer], hm_voxels_of(found, difference)[voxel].at, colours[layer]);
        }
    }

    return write_report_and_free_dots(path, &contents, error);
}

// A plan's targets come in words of this many, which share a weight and a word of each view's bits.
enum { WORD_TARGETS = 64 };

// Targets without a weight serve other purposes than coverage, and those that face nowhere cannot be seen.
static bool counts_for_coverage(const hm_targets *targets, size_t target) {
    return targets->words.items[target / WORD_TARGETS].weight > 0 &&
           targets->samples.items[target].facing != HM_FACES_NOWHERE;
}

static bool is_seen_by_a_station(const hm_prior_plan *plan, size_t target) {
    for (size_t i = 0; i < plan->stations.count; i++) {
        const uint64_t word = hm_view_of(&plan->views, plan->stations.items[i])[target / WORD_TARGETS];
        if (word >> target % WORD_TARGETS & 1) {
            return true;
        }
    }
    return false;
}

hm_status hm_report_plan(const char *path, const char *title, const hm_map *map, const hm_prior_plan *plan,
                         const cJSON *answer, hm_error *error) {
    hm_report_contents contents = {
        .title = title, .map = map, .plan = answer, .layers = {{.kind = "seen", .size = plan_dot_size}}};

    for (size_t target = 0; target < plan->targets.samples.count; target++) {
        if (!counts_for_coverage(&plan->targets, target)) {
            continue;
        }

        double point[3];
        hm_target_point(&plan->targets, target, point);
        const bool is_seen = is_seen_by_a_station(plan, target);
        add_dot(&contents.layers[0], point, is_seen ? HM_COLOUR_SEEN : HM_COLOUR_UNOBSERVED);
    }

    return write_report_and_free_dots(path, &contents, error);
}

// Where samples are left out, the others grow so that they cover the same area.
static hm_dot_layer heat_map_of(const hm_inspection *inspection) {
    const size_t stride = dot_stride(inspection->distance_samples.count);
    hm_dot_layer layer = {.kind = "heat", .size = heat_dot_size * sqrt((double)stride)};

    for (size_t i = 0; i < inspection->distance_samples.count; i += stride) {
        double point[3];
        uint8_t rgb[3];
        hm_paint_distance_sample(inspection, i, point, rgb);
        add_dot(&layer, point, (hm_colour){rgb[0], rgb[1], rgb[2]});
    }
    return layer;
}

// The hall is drawn as it is designed, since that is where the heat map lies.
hm_status hm_report_inspection(const char *path, const char *title, const hm_inspection *inspection,
                               const cJSON *answer, hm_error *error) {
    const hm_box *bounds = &inspection->cells.bounds;
    const bool is_small = hm_distance(bounds->min, bounds->max) < max_fine_diagonal;
    hm_map *map = NULL;
    HM_TRY(hm_map_new(is_small ? fine_resolution : coarse_resolution, &map, error));

    hm_status status = hm_twin_mark_surfaces(inspection->context, inspection->twin, map, error);
    if (status == HM_OK) {
        hm_report_contents contents = {
            .title = title, .map = map, .inspection = answer, .layers = {heat_map_of(inspection)}};
        status = write_report_and_free_dots(path, &contents, error);
    }

    hm_map_destroy(map);
    return status;
}
