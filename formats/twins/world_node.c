// The fields of one node of a world model.
#include <math.h>

#include "base/names.h"
#include "base/number.h"
#include "formats/twins/world.h"

const char *const hm_node_type_names[HM_NODE_TYPES] = {"group", "area", "rack", "level", "cell", "box", "pallet"};

static const double longest_side = 1000;

hm_status hm_world_spell_id(cJSON *item, const char *what, hm_error *error) {
    if (cJSON_IsNumber(item) && item->valuedouble == floor(item->valuedouble) &&
        fabs(item->valuedouble) <= HM_MAX_WHOLE) {
        item->valuestring = strdup(hm_format_number(item->valuedouble).text);
        item->type = item->valuestring ? cJSON_String : cJSON_NULL;
        return item->valuestring ? HM_OK : hm_fail_memory(error);
    }
    const char *text = cJSON_GetStringValue(item);
    return text && *text && strlen(text) <= HM_MAX_WORLD_NAME_BYTES && hm_is_printable(text)
               ? HM_OK
               : hm_fail_input(error, "\"%s\" must be a whole number, or text of 1 to %d bytes", what,
                               HM_MAX_WORLD_NAME_BYTES);
}

static hm_status read_polygon(const cJSON *polygon, hm_prism *shape, hm_error *error) {
    bool is_valid = cJSON_IsArray(polygon) && cJSON_GetArraySize(polygon) <= HM_MAX_CORNERS;
    for (const cJSON *corner = polygon->child; corner && is_valid; corner = corner->next) {
        is_valid = cJSON_IsArray(corner) && cJSON_GetArraySize(corner) == 2;
        for (int axis = 0; axis < 2 && is_valid; axis++) {
            shape->corners[shape->count][axis] = cJSON_GetNumberValue(cJSON_GetArrayItem(corner, axis));
            is_valid = fabs(shape->corners[shape->count][axis]) <= longest_side;
        }
        shape->count++;
    }
    return is_valid ? hm_prism_tidy(shape, error)
                    : hm_fail_input(error,
                                    "\"polygon\" must be 3 to %d corners [x, y], within %g m of the node's own origin",
                                    HM_MAX_CORNERS, longest_side);
}

static hm_status read_shape(const cJSON *json, hm_prism *shape, hm_error *error) {
    const cJSON *polygon = hm_json_member(json, "polygon");
    if (!hm_json_member(json, "size")) {
        if (!polygon) {
            return hm_json_member(json, "height") ? hm_fail_input(error, "it has a \"height\" but no \"polygon\"")
                                                  : HM_OK;
        }
        HM_TRY(hm_json_number(json, "height", 0, 100, &shape->height, error));
        return read_polygon(polygon, shape, error);
    }
    double size[3];
    HM_TRY(hm_json_numbers(json, "size", size, 3, error));
    if (polygon || hm_json_member(json, "height")) {
        return hm_fail_input(error, "give it either a \"size\", or a \"polygon\" and a \"height\"");
    }
    if (!(fmin(size[0], size[1]) >= 0.001 && fmax(size[0], size[1]) <= longest_side && size[2] >= 0 &&
          size[2] <= 100)) {
        return hm_fail_input(
            error, "\"size\" must be a length and a width of 0.001 to %g m, and a height of up to 100 m", longest_side);
    }
    *shape = hm_prism_of_size(size);
    return HM_OK;
}

static hm_status read_pose(const cJSON *json, hm_pose *pose, hm_error *error) {
    double xyz[3] = {0}, rpy[3] = {0};
    HM_TRY(hm_json_member(json, "xyz") ? hm_json_numbers(json, "xyz", xyz, 3, error) : HM_OK);
    HM_TRY(hm_json_member(json, "rpy") ? hm_json_numbers(json, "rpy", rpy, 3, error) : HM_OK);
    if (fmax(fmax(fabs(rpy[0]), fabs(rpy[1])), fabs(rpy[2])) > 2 * HM_PI + 0.01) {
        return hm_fail_input(error, "\"rpy\" is in radians, and at most a full turn; these look like degrees");
    }
    *pose = hm_pose_from_angles(xyz, rpy[0], rpy[1], rpy[2]);
    return HM_OK;
}

// A rack has a fixed place, and a pallet is put down by eye.
static hm_status read_tolerance(hm_world_node *node, hm_error *error) {
    const cJSON *tolerance = hm_json_member(node->json, "tolerance");
    const bool is_rack = node->type == HM_RACK,
               is_judged = tolerance || is_rack || node->type == HM_PALLET || hm_json_member(node->json, "area");
    node->position_tolerance = is_rack ? 0.05 : 0.15;
    node->angle_tolerance = (is_rack ? 2 : 10) * HM_DEGREE;
    if (is_judged && !is_rack && node->type != HM_PALLET && node->type != HM_BOX) {
        return hm_fail_input(error, "only a rack, a pallet or a box can have a \"tolerance\" or an \"area\"");
    }
    if (tolerance) {
        HM_TRY(cJSON_IsObject(tolerance)
                   ? HM_OK
                   : hm_fail_input(error, "\"tolerance\" must be an object with \"position\" and \"angle\""));
        HM_TRY(hm_json_check_names(tolerance, (const char *const[]){"position", "angle"}, 2, error));
        HM_TRY(hm_json_optional_number(tolerance, "position", 0, 100, &node->position_tolerance, error));
        HM_TRY(hm_json_optional_number(tolerance, "angle", 0, HM_PI + 0.01, &node->angle_tolerance, error));
    }
    node->is_placed = is_judged;
    return HM_OK;
}

static hm_status read_demands(hm_world_node *node, hm_error *error) {
    int expected = HM_UNSTATED, contents = HM_UNSTATED;
    HM_TRY(
        hm_json_optional_choice(node->json, "expect", (const char *const[]){"free", "occupied"}, 2, &expected, error));
    HM_TRY(
        hm_json_optional_choice(node->json, "contents", (const char *const[]){"empty", "filled"}, 2, &contents, error));
    node->expected = (hm_filling)expected;
    node->contents = (hm_filling)contents;
    node->is_checked = node->type == HM_PALLET || expected != HM_UNSTATED;
    node->is_open = contents != HM_UNSTATED;
    HM_TRY(hm_json_optional_flag(node->json, "check", &node->is_checked, error));
    HM_TRY(hm_json_optional_flag(node->json, "open", &node->is_open, error));
    if (node->is_open && node->type != HM_BOX && node->type != HM_PALLET) {
        return hm_fail_input(error, "only a box or a pallet can be \"open\" or have \"contents\"");
    }
    return read_tolerance(node, error);
}

hm_status hm_world_read_node(hm_world_node *node, hm_error *error) {
    static const char *const names[] = {"id",   "name",     "type",      "parent", "children", "xyz",
                                        "rpy",  "polygon",  "height",    "size",   "check",    "expect",
                                        "open", "contents", "tolerance", "area",   "data"};
    const cJSON *json = node->json;
    HM_TRY(hm_json_check_names(json, names, HM_COUNT_OF(names), error));
    int type = -1;
    HM_TRY(hm_json_optional_choice(json, "type", hm_node_type_names, HM_NODE_TYPES, &type, error));
    if (type < 0) {
        return hm_fail_input(error, "it needs a \"type\": group, area, rack, level, cell, box or pallet");
    }
    node->type = (hm_node_type)type;
    node->name = node->id;
    HM_TRY(hm_json_member(json, "name") ? hm_json_text(json, "name", HM_MAX_WORLD_NAME_BYTES, &node->name, error)
                                        : HM_OK);
    HM_TRY(read_pose(json, &node->parent_from_node, error));
    HM_TRY(read_shape(json, &node->shape, error));
    HM_TRY(read_demands(node, error));
    const bool needs_volume =
        node->is_checked || node->type == HM_RACK || node->type == HM_BOX || node->type == HM_PALLET;
    return needs_volume && node->shape.height == 0
               ? hm_fail_input(error, "it needs a volume: a \"size\", or a \"polygon\" and a \"height\"")
               : HM_OK;
}
