// An inspection as JSON.
#include "base/json.h"
#include "host/analysis/inspect/steps.h"

enum { MOST_EXTRAS = 1000 };

// An extra within this distance of an object whose shape differs may be a part of it, such as an arm in another pose.
static const double beside_distance = 0.2;

static const char *const status_names[HM_INSPECTED_STATUSES] = {[HM_INSPECTED_IN_PLACE] = "in_place",
                                                                [HM_INSPECTED_SHIFTED] = "shifted",
                                                                [HM_INSPECTED_MISSING] = "missing",
                                                                [HM_INSPECTED_UNOBSERVED] = "unobserved"};

static bool add_bounds_in_hall(const hm_inspection *inspection, hm_box box, cJSON *json) {
    for (int axis = 0; axis < 3; axis++) {
        box.min[axis] += inspection->origin[axis];
        box.max[axis] += inspection->origin[axis];
    }
    return hm_json_add_bounds(json, &box);
}

static bool add_measurements(const hm_inspected_object *object, cJSON *json) {
    if (object->size_differs && !hm_json_add_point(json, "scale", object->scale)) {
        return false;
    }
    return hm_json_add_point(json, "offset", object->offset) &&
           hm_json_add_point(json, "rotation", object->offset + 3) &&
           hm_json_add_point(json, "offset_deviation", object->deviations) &&
           hm_json_add_point(json, "rotation_deviation", object->deviations + 3) &&
           hm_json_add_number(json, "residual", hm_round_to_millionths(object->residual)) &&
           hm_json_add_number(json, "points", (double)object->points) &&
           hm_json_add_text(json, "shape", object->shape_differs ? "differs" : "as_designed") &&
           hm_json_add_unconstrained(json, object->weak, object->weak_count);
}

static bool add_object(const hm_inspection *inspection, size_t index, cJSON *list) {
    const hm_inspected_object *object = &inspection->objects.items[index];
    cJSON *json = hm_json_add_object(list, NULL);
    if (!hm_json_add_text(json, "name", inspection->twin->objects.items[index].name) ||
        !hm_json_add_text(json, "status", status_names[object->verdict])) {
        return false;
    }
    if (hm_is_shell_of_others(inspection, index) && !hm_json_add_flag(json, "is_shell", true)) {
        return false;
    }
    if (!add_bounds_in_hall(inspection, hm_bounds_at(inspection, index, &object->built, 0), json) ||
        !hm_json_add_number(json, "seen", round(1e3 * object->seen) / 1e3)) {
        return false;
    }

    if (!object->is_found) {
        return true;
    }
    return add_measurements(object, json);
}

static bool add_objects(const hm_inspection *inspection, cJSON *answer) {
    cJSON *list = hm_json_add_array(answer, "objects");
    if (!list) {
        return false;
    }

    double counts[HM_INSPECTED_STATUSES] = {0};
    for (size_t i = 0; i < inspection->objects.count; i++) {
        counts[inspection->objects.items[i].verdict]++;
        if (!add_object(inspection, i, list)) {
            return false;
        }
    }

    cJSON *json = hm_json_add_object(answer, "counts");
    for (int status = 0; status < HM_INSPECTED_STATUSES; status++) {
        if (!hm_json_add_number(json, status_names[status], counts[status])) {
            return false;
        }
    }
    return true;
}

// The name of the first object beside the extra whose shape differs, or null.
static const char *differing_object_beside(const hm_inspection *inspection, const hm_extra *extra) {
    for (size_t i = 0; i < inspection->objects.count; i++) {
        const hm_inspected_object *object = &inspection->objects.items[i];
        if (!object->shape_differs) {
            continue;
        }

        const hm_box bounds = hm_bounds_at(inspection, i, &object->built, 0);
        if (hm_boxes_meet(&bounds, &extra->bounds, beside_distance)) {
            return inspection->twin->objects.items[i].name;
        }
    }
    return NULL;
}

static bool add_extras(const hm_inspection *inspection, cJSON *answer) {
    cJSON *list = hm_json_add_array(answer, "extras");
    if (!list) {
        return false;
    }

    for (size_t i = 0; i < inspection->extras.count && i < MOST_EXTRAS; i++) {
        const hm_extra *extra = &inspection->extras.items[i];
        cJSON *json = hm_json_add_object(list, NULL);
        if (!add_bounds_in_hall(inspection, extra->bounds, json) ||
            !hm_json_add_number(json, "points", (double)extra->points)) {
            return false;
        }

        const char *beside = differing_object_beside(inspection, extra);
        if (beside && !hm_json_add_text(json, "beside", beside)) {
            return false;
        }
    }
    return true;
}

static bool add_density_histogram(const hm_inspection *inspection, cJSON *answer) {
    static const double limits[] = {0, 0.005, 0.01, 0.02, 0.05, 0.1, HM_DENSITY_REACH, INFINITY};
    const size_t total = inspection->distance_samples.count;
    cJSON *list = hm_json_add_array(answer, "density");

    for (size_t bin = 0; bin + 1 < HM_COUNT_OF(limits); bin++) {
        double count = 0;
        for (size_t i = 0; i < total; i++) {
            const float distance = inspection->distance_samples.items[i].distance;
            count += distance >= limits[bin] && distance < limits[bin + 1];
        }

        cJSON *json = hm_json_add_object(list, NULL);
        if (!hm_json_add_number(json, "from", limits[bin]) ||
            !hm_json_add_number(json, "share", hm_round_to_millionths(count / (double)total))) {
            return false;
        }
    }
    return true;
}

bool hm_inspection_add_json(const hm_inspection *inspection, cJSON *answer) {
    if (!add_objects(inspection, answer) || !add_extras(inspection, answer)) {
        return false;
    }
    if (inspection->distance_samples.count > 0 && !add_density_histogram(inspection, answer)) {
        return false;
    }

    return hm_json_add_number(answer, "tolerance", inspection->options.tolerance) &&
           hm_json_add_number(answer, "angle_tolerance", inspection->options.angle_tolerance) &&
           hm_json_add_number(answer, "points", (double)inspection->points_read) &&
           hm_json_add_number(answer, "kept_points", (double)inspection->points.count);
}
