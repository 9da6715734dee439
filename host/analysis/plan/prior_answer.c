// Writes a round of stations as JSON.
#include "base/json.h"
#include "host/analysis/plan/prior.h"

// The surface that no candidate sees is reported for this many square tiles, whose edge is in metres.
enum { MOST_TILES = 20 };
static const double tile_edge = 3;

static bool add_rounded(cJSON *json, const char *name, double value) {
    return hm_json_add_number(json, name, round(1e4 * value) / 1e4);
}

// The square metres that a target stands for. Padding stands for none.
static double area_of(const hm_targets *targets, size_t index) {
    return targets->samples.items[index].facing != HM_FACES_NOWHERE ? hm_target_word_of(targets, index)->weight : 0;
}

static double total_area(const hm_targets *targets) {
    double area = 0;
    for (size_t i = 0; i < targets->samples.count; i++) {
        area += area_of(targets, i);
    }
    return area;
}

// Adds the stations and the figures of the whole round. `covered` is an empty row, and gets the targets that they see.
static bool add_round(const hm_prior_request *request, const hm_prior_plan *plan, uint64_t *covered, cJSON *answer) {
    cJSON *list = hm_json_add_array(answer, "stations");
    if (!list) {
        return false;
    }

    const double surface = total_area(&plan->targets);
    double seen = 0, length = 0;
    for (size_t i = 0; i < plan->stations.count; i++) {
        const size_t station = plan->stations.items[i];
        const double gain = hm_views_area(&plan->views, hm_view_of(&plan->views, station), covered);
        const double travel = hm_path_length(&plan->paths.items[i]);
        hm_views_cover(&plan->views, station, covered);
        seen += gain;
        length += travel;

        cJSON *json = hm_json_add_object(list, NULL);
        const bool added = hm_json_add_point(json, "position", plan->candidates.positions.items[station].at) &&
                           add_rounded(json, "gain", gain) && add_rounded(json, "added_coverage", gain / surface) &&
                           add_rounded(json, "travel", travel) &&
                           hm_json_add_number(json, "part", plan->parts.items[station]) &&
                           hm_json_add_places(json, "path", &plan->paths.items[i]);
        if (!added) {
            return false;
        }
    }

    const hm_planning *planning = &request->planning;
    const double attainable = hm_views_area(&plan->views, plan->attainable.items, NULL);
    const double duration = (double)plan->stations.count * planning->scan_seconds + length / planning->speed;
    return add_rounded(answer, "surface", surface) && add_rounded(answer, "coverage", seen / surface) &&
           add_rounded(answer, "attainable", attainable / surface) && add_rounded(answer, "travel", length) &&
           hm_json_add_number(answer, "duration", round(duration)) &&
           hm_json_add_number(answer, "candidates", (double)plan->views.count);
}

// Whether any target on one of a twin's objects exists, can be seen, and is seen by the round.
typedef struct object_visibility {
    bool is_sampled, is_attainable, is_covered;
} object_visibility;

static void find_object_visibility(const hm_prior_plan *plan, const uint64_t *covered, object_visibility *objects) {
    const hm_targets *targets = &plan->targets;
    for (size_t i = 0; i < targets->samples.count; i++) {
        const uint32_t object = targets->objects.items[i];
        if (object != HM_NO_OBJECT && hm_target_word_of(targets, i)->purpose != HM_FOR_OVERLAP) {
            objects[object].is_sampled = true;
            objects[object].is_attainable |= hm_row_has_target(plan->attainable.items, i);
            objects[object].is_covered |= hm_row_has_target(covered, i);
        }
    }
}

// Names the objects of a twin, which may be null, that the round misses altogether.
static bool add_missed_objects(const hm_twin *twin, const hm_prior_plan *plan, const uint64_t *covered, cJSON *answer) {
    cJSON *unseeable = hm_json_add_array(answer, "unseeable_objects");
    cJSON *left_out = hm_json_add_array(answer, "left_out_objects");
    if (!unseeable || !left_out) {
        return false;
    }
    if (!twin) {
        return true;
    }

    object_visibility *objects = calloc(twin->objects.count + 1, sizeof *objects);
    if (!objects) {
        return false;
    }
    find_object_visibility(plan, covered, objects);

    bool added = true;
    for (size_t i = 0; i < twin->objects.count && added; i++) {
        if (objects[i].is_sampled && !objects[i].is_covered) {
            added =
                hm_json_add_text(objects[i].is_attainable ? left_out : unseeable, NULL, twin->objects.items[i].name);
        }
    }
    free(objects);
    return added;
}

// Surface in one tile of the floor that no candidate sees.
typedef struct unseeable_tile {
    int64_t index[2];
    hm_box bounds; // of its targets
    double area;
} unseeable_tile;

static int order_by_index(const void *a, const void *b) {
    const int64_t *first = ((const unseeable_tile *)a)->index, *second = ((const unseeable_tile *)b)->index;
    return first[0] != second[0] ? HM_ORDER(first[0], second[0]) : HM_ORDER(first[1], second[1]);
}

// The largest comes first.
static int order_by_area(const void *a, const void *b) {
    const int order = HM_ORDER(((const unseeable_tile *)b)->area, ((const unseeable_tile *)a)->area);
    return order != 0 ? order : order_by_index(a, b);
}

// Lists a tile for each target that no candidate sees, and returns their number.
static size_t list_unseeable_targets(const hm_prior_plan *plan, unseeable_tile *tiles) {
    size_t count = 0;
    for (size_t i = 0; i < plan->targets.samples.count; i++) {
        const double area = area_of(&plan->targets, i);
        if (area > 0 && !hm_row_has_target(plan->attainable.items, i)) {
            double at[3];
            hm_target_point(&plan->targets, i, at);
            unseeable_tile tile = {
                {(int64_t)floor(at[0] / tile_edge), (int64_t)floor(at[1] / tile_edge)}, hm_box_empty(), area};
            hm_box_add(&tile.bounds, at);
            tiles[count++] = tile;
        }
    }
    return count;
}

// Merges the tiles of single targets that have the same index, and returns how many are left.
static size_t merge_tiles(unseeable_tile *tiles, size_t count) {
    qsort(tiles, count, sizeof *tiles, order_by_index);
    size_t merged = 0;
    for (size_t i = 0; i < count; i++) {
        if (merged > 0 && order_by_index(&tiles[merged - 1], &tiles[i]) == 0) {
            hm_box_add(&tiles[merged - 1].bounds, tiles[i].bounds.min);
            tiles[merged - 1].area += tiles[i].area;
        } else {
            tiles[merged++] = tiles[i];
        }
    }
    return merged;
}

static bool add_unseeable_areas(const hm_prior_plan *plan, cJSON *answer) {
    unseeable_tile *tiles = calloc(plan->targets.samples.count + 1, sizeof *tiles);
    if (!tiles) {
        return false;
    }
    const size_t count = merge_tiles(tiles, list_unseeable_targets(plan, tiles));
    qsort(tiles, count, sizeof *tiles, order_by_area);

    cJSON *list = hm_json_add_array(answer, "unseeable_areas");
    bool added = list != NULL;
    for (size_t i = 0; i < count && i < MOST_TILES && added; i++) {
        cJSON *json = hm_json_add_object(list, NULL);
        added = hm_json_add_bounds(json, &tiles[i].bounds) && add_rounded(json, "area", tiles[i].area);
    }
    free(tiles);
    return added;
}

hm_status hm_answer_plan(const hm_prior_request *request, const hm_prior_plan *plan, cJSON *answer, hm_error *error) {
    uint64_t *covered = calloc(plan->views.words + 1, sizeof *covered);
    HM_TRY_ALLOC(covered, error);

    const bool added = add_round(request, plan, covered, answer) &&
                       add_missed_objects(request->twin, plan, covered, answer) && add_unseeable_areas(plan, answer);
    free(covered);
    HM_TRY_ALLOC(added, error);
    return HM_OK;
}
