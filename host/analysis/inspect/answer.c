// An inspection as JSON.
#include "base/json.h"
#include "host/analysis/inspect/steps.h"

enum { MOST_EXTRAS = 1000 };

static const char *const verdict_names[HM_STANDINGS] = {"in_place", "shifted", "missing", "unobserved"};

static hm_box in_hall(const hm_inspection *job, hm_box box) {
    for (int axis = 0; axis < 3; axis++) {
        box.min[axis] += job->origin[axis];
        box.max[axis] += job->origin[axis];
    }
    return box;
}

static bool add_measures(const hm_inspected *object, cJSON *json) {
    bool added = hm_json_add_point(json, "offset", object->offset) &&
                 hm_json_add_point(json, "rotation", object->offset + 3) &&
                 hm_json_add_point(json, "offset_deviation", object->deviations) &&
                 hm_json_add_point(json, "rotation_deviation", object->deviations + 3) &&
                 hm_json_add_number(json, "residual", hm_round_to_millionths(object->residual)) &&
                 hm_json_add_number(json, "points", (double)object->points) &&
                 hm_json_add_text(json, "shape", object->shape_differs ? "differs" : "as_designed");
    cJSON *weak = hm_json_add_array(json, "unconstrained");
    for (int i = 0; i < object->weak_count && added; i++) {
        added = hm_json_add_motion(weak, object->weak[i]);
    }
    return added && weak;
}

static bool add_objects(const hm_inspection *job, cJSON *answer) {
    cJSON *list = hm_json_add_array(answer, "objects"), *counts = hm_json_add_object(answer, "counts");
    double verdicts[HM_STANDINGS] = {0};
    bool added = list != NULL;
    for (size_t i = 0; i < job->objects.count && added; i++) {
        const hm_inspected *object = &job->objects.items[i];
        const hm_box bounds = in_hall(job, hm_bounds_at(job, i, &object->built, 0));
        cJSON *json = hm_json_add_object(list, NULL);
        verdicts[object->verdict]++;
        added = hm_json_add_text(json, "name", job->twin->objects.items[i].name) &&
                hm_json_add_text(json, "status", verdict_names[object->verdict]) &&
                (!object->is_shell || hm_json_add_flag(json, "is_shell", true)) && hm_json_add_bounds(json, &bounds) &&
                hm_json_add_number(json, "seen", round(1e3 * object->seen) / 1e3) &&
                (!object->is_found || add_measures(object, json));
    }
    for (int i = 0; i < HM_STANDINGS; i++) {
        added = added && hm_json_add_number(counts, verdict_names[i], verdicts[i]);
    }
    return added;
}

static bool add_extras(const hm_inspection *job, cJSON *list) {
    bool added = list != NULL;
    for (size_t i = 0; i < job->extras.count && i < MOST_EXTRAS && added; i++) {
        const hm_box bounds = in_hall(job, job->extras.items[i].bounds);
        cJSON *json = hm_json_add_object(list, NULL);
        added = hm_json_add_bounds(json, &bounds) &&
                hm_json_add_number(json, "points", (double)job->extras.items[i].points);
        for (size_t j = 0; j < job->objects.count && added && !hm_json_member(json, "beside"); j++) {
            const hm_box own = hm_bounds_at(job, j, &job->objects.items[j].built, 0);
            added = !job->objects.items[j].shape_differs || !hm_boxes_meet(&own, &job->extras.items[i].bounds, 0.2) ||
                    hm_json_add_text(json, "beside", job->twin->objects.items[j].name);
        }
    }
    return added;
}

static bool add_density(const hm_inspection *job, cJSON *list) {
    static const double limits[] = {0, 0.005, 0.01, 0.02, 0.05, 0.1, HM_DENSITY_REACH, INFINITY};
    bool added = list != NULL;
    for (size_t bin = 0; bin + 1 < HM_COUNT_OF(limits) && added; bin++) {
        double count = 0;
        for (size_t i = 0; i < job->gauges.count; i++) {
            count += job->gauges.items[i].distance >= limits[bin] && job->gauges.items[i].distance < limits[bin + 1];
        }
        cJSON *json = hm_json_add_object(list, NULL);
        added = hm_json_add_number(json, "from", limits[bin]) &&
                hm_json_add_number(json, "share", hm_round_to_millionths(count / (double)job->gauges.count));
    }
    return added;
}

bool hm_inspection_add_json(const hm_inspection *job, cJSON *answer) {
    return add_objects(job, answer) && add_extras(job, hm_json_add_array(answer, "extras")) &&
           (job->gauges.count == 0 || add_density(job, hm_json_add_array(answer, "density"))) &&
           hm_json_add_number(answer, "tolerance", job->options.tolerance) &&
           hm_json_add_number(answer, "angle_tolerance", job->options.angle_tolerance) &&
           hm_json_add_number(answer, "points", (double)job->points_read) &&
           hm_json_add_number(answer, "kept_points", (double)job->points.count);
}
