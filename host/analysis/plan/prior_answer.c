// A plan as JSON.
#include "base/json.h"
#include "host/analysis/plan/prior.h"

enum { MOST_AREAS = 20 };

static const double area_tile = 3;

static double rounded(double value) {
    return round(1e4 * value) / 1e4;
}

static bool is_attainable(const hm_prior_plan *plan, size_t target) {
    return plan->attainable.items[target / 64] >> target % 64 & 1;
}

static double total_worth(const hm_targets *targets) {
    double worth = 0;
    for (size_t i = 0; i < targets->aims.count; i++) {
        worth += targets->aims.items[i].facing != HM_FACES_NOWHERE ? targets->words.items[i / 64].weight : 0;
    }
    return worth;
}

static bool add_stations(const hm_prior_request *request, const hm_prior_plan *plan, uint64_t *covered, cJSON *answer) {
    cJSON *list = hm_json_add_array(answer, "stations");
    const double total = total_worth(&plan->targets);
    double worth = 0, length = 0;
    bool added = list != NULL;
    for (size_t i = 0; i < plan->stations.count && added; i++) {
        const size_t station = plan->stations.items[i];
        const double gain = hm_views_worth(&plan->views, hm_view_of(&plan->views, station), covered),
                     travel = hm_path_length(&plan->paths.items[i]);
        hm_views_cover(&plan->views, station, covered);
        worth += gain;
        length += travel;
        cJSON *json = hm_json_add_object(list, NULL);
        added = hm_json_add_point(json, "position", plan->candidates.positions.items[station].at) &&
                hm_json_add_number(json, "gain", rounded(gain)) &&
                hm_json_add_number(json, "added_coverage", rounded(gain / total)) &&
                hm_json_add_number(json, "travel", rounded(travel)) &&
                hm_json_add_number(json, "part", plan->parts.items[station]) &&
                hm_json_add_places(json, "path", &plan->paths.items[i]);
    }
    const double duration =
        (double)plan->stations.count * request->planning.scan_seconds + length / request->planning.speed;
    return added && hm_json_add_number(answer, "surface", rounded(total)) &&
           hm_json_add_number(answer, "coverage", rounded(worth / total)) &&
           hm_json_add_number(answer, "attainable",
                              rounded(hm_views_worth(&plan->views, plan->attainable.items, NULL) / total)) &&
           hm_json_add_number(answer, "travel", rounded(length)) &&
           hm_json_add_number(answer, "duration", round(duration)) &&
           hm_json_add_number(answer, "candidates", (double)plan->views.count);
}

static bool add_objects(const hm_prior_request *request, const hm_prior_plan *plan, const uint64_t *covered,
                        cJSON *answer) {
    enum { SAMPLED = 1, ATTAINABLE = 2, COVERED = 4 };
    cJSON *unseeable = hm_json_add_array(answer, "unseeable_objects"),
          *left_out = hm_json_add_array(answer, "left_out_objects");
    const size_t count = request->twin ? request->twin->objects.count : 0;
    uint8_t *flags = calloc(count + 1, 1);
    bool added = unseeable && left_out && flags;
    for (size_t i = 0; i < plan->targets.aims.count && added; i++) {
        const uint32_t object = plan->targets.objects.items[i];
        if (object != HM_NO_OBJECT && plan->targets.words.items[i / 64].purpose != HM_FOR_OVERLAP) {
            flags[object] |=
                SAMPLED | (is_attainable(plan, i) ? ATTAINABLE : 0) | (covered[i / 64] >> i % 64 & 1 ? COVERED : 0);
        }
    }
    for (size_t i = 0; i < count && added; i++) {
        added =
            !flags[i] || flags[i] & COVERED ||
            hm_json_add_text(flags[i] & ATTAINABLE ? left_out : unseeable, NULL, request->twin->objects.items[i].name);
    }
    free(flags);
    return added;
}

typedef struct patch {
    int64_t tile[2];
    hm_box bounds;
    double area;
} patch;

static int order_by_tile(const void *a, const void *b) {
    const int64_t *first = ((const patch *)a)->tile, *second = ((const patch *)b)->tile;
    return first[0] != second[0] ? HM_ORDER(first[0], second[0]) : HM_ORDER(first[1], second[1]);
}

static int order_by_area(const void *a, const void *b) {
    const int order = HM_ORDER(((const patch *)b)->area, ((const patch *)a)->area);
    return order ? order : order_by_tile(a, b);
}

static bool add_areas(const hm_prior_plan *plan, cJSON *list) {
    patch *patches = calloc(plan->targets.aims.count + 1, sizeof *patches);
    size_t count = 0, merged = 0;
    for (size_t i = 0; i < plan->targets.aims.count && patches; i++) {
        const double area = plan->targets.words.items[i / 64].weight;
        if (area > 0 && plan->targets.aims.items[i].facing != HM_FACES_NOWHERE && !is_attainable(plan, i)) {
            double at[3];
            hm_target_point(&plan->targets, i, at);
            patches[count] =
                (patch){{(int64_t)floor(at[0] / area_tile), (int64_t)floor(at[1] / area_tile)}, hm_box_empty(), area};
            hm_box_add(&patches[count++].bounds, at);
        }
    }
    bool added = list && patches;
    if (added) {
        qsort(patches, count, sizeof *patches, order_by_tile);
        for (size_t i = 0; i < count; i++) {
            if (merged > 0 && order_by_tile(&patches[merged - 1], &patches[i]) == 0) {
                hm_box_add(&patches[merged - 1].bounds, patches[i].bounds.min);
                patches[merged - 1].area += patches[i].area;
            } else {
                patches[merged++] = patches[i];
            }
        }
        qsort(patches, merged, sizeof *patches, order_by_area);
    }
    for (size_t i = 0; i < merged && i < MOST_AREAS && added; i++) {
        cJSON *json = hm_json_add_object(list, NULL);
        added =
            hm_json_add_bounds(json, &patches[i].bounds) && hm_json_add_number(json, "area", rounded(patches[i].area));
    }
    free(patches);
    return added;
}

hm_status hm_answer_plan(const hm_prior_request *request, const hm_prior_plan *plan, cJSON *answer, hm_error *error) {
    uint64_t *covered = calloc(plan->views.words + 1, sizeof *covered);
    const bool added = covered && add_stations(request, plan, covered, answer) &&
                       add_objects(request, plan, covered, answer) &&
                       add_areas(plan, hm_json_add_array(answer, "unseeable_areas"));
    free(covered);
    return added ? HM_OK : hm_fail_memory(error);
}
