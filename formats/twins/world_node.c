// Checks the fields of a world model's node, and applies their defaults.
#include "formats/twins/world_node.h"

#include <math.h>

#include "base/names.h"
#include "base/number.h"

const char *const hm_node_type_names[HM_NODE_TYPES] = {"group", "area", "rack", "level", "cell", "box", "pallet"};

// In metres.
static const double min_side = 0.001, max_side = 1000, max_height = 100, max_position_tolerance = 100;

// In radians. It lets a half or a full turn pass that was rounded up.
static const double angle_rounding = 0.01;

// The default tolerances. A rack has a fixed place, and a pallet or a box is put down by eye.
static const double rack_position_tolerance = 0.05, rack_angle_tolerance = 2 * HM_DEGREE;
static const double load_position_tolerance = 0.15, load_angle_tolerance = 10 * HM_DEGREE;

static bool is_whole_number(const cJSON *item) {
    return cJSON_IsNumber(item) && item->valuedouble == floor(item->valuedouble) &&
           fabs(item->valuedouble) <= HM_MAX_WHOLE;
}

hm_status hm_world_normalise_id(cJSON *item, const char *key, hm_error *error) {
    if (is_whole_number(item)) {
        item->valuestring = strdup(hm_format_number(item->valuedouble).text);
        HM_TRY_ALLOC(item->valuestring, error);
        item->type = cJSON_String;
        return HM_OK;
    }

    const char *text = cJSON_GetStringValue(item);
    if (!text || !*text || strlen(text) > HM_MAX_WORLD_NAME_BYTES || !hm_is_printable(text)) {
        return hm_fail_input(error, "\"%s\" must be a whole number, or text of 1 to %d bytes", key,
                             HM_MAX_WORLD_NAME_BYTES);
    }
    return HM_OK;
}

static bool parse_corner(const cJSON *json, double corner[2]) {
    if (!cJSON_IsArray(json) || cJSON_GetArraySize(json) != 2) {
        return false;
    }

    // What is no number gives NaN, which fails the comparison.
    corner[0] = cJSON_GetNumberValue(cJSON_GetArrayItem(json, 0));
    corner[1] = cJSON_GetNumberValue(cJSON_GetArrayItem(json, 1));
    return fabs(corner[0]) <= max_side && fabs(corner[1]) <= max_side;
}

static bool parse_corners(const cJSON *polygon, hm_prism *shape) {
    if (!cJSON_IsArray(polygon) || cJSON_GetArraySize(polygon) > HM_MAX_CORNERS) {
        return false;
    }

    for (const cJSON *corner = polygon->child; corner; corner = corner->next) {
        if (!parse_corner(corner, shape->corners[shape->count])) {
            return false;
        }
        shape->count++;
    }
    return true;
}

static hm_status read_polygon_shape(const cJSON *json, hm_prism *shape, hm_error *error) {
    HM_TRY(hm_json_number(json, "height", 0, max_height, &shape->height, error));
    if (!parse_corners(hm_json_member(json, "polygon"), shape)) {
        return hm_fail_input(error, "\"polygon\" must be 3 to %d corners [x, y], within %g m of the node's own origin",
                             HM_MAX_CORNERS, max_side);
    }
    return hm_prism_normalise(shape, error);
}

static hm_status read_box_shape(const cJSON *json, hm_prism *shape, hm_error *error) {
    double size[3];
    HM_TRY(hm_json_numbers(json, "size", size, 3, error));
    if (hm_json_member(json, "polygon") || hm_json_member(json, "height")) {
        return hm_fail_input(error, "give it either a \"size\", or a \"polygon\" and a \"height\"");
    }

    const bool has_valid_sides = fmin(size[0], size[1]) >= min_side && fmax(size[0], size[1]) <= max_side;
    const bool has_valid_height = size[2] >= 0 && size[2] <= max_height;
    if (!has_valid_sides || !has_valid_height) {
        return hm_fail_input(error, "\"size\" must be a length and a width of %g to %g m, and a height of up to %g m",
                             min_side, max_side, max_height);
    }
    *shape = hm_prism_of_size(size);
    return HM_OK;
}

static hm_status read_shape(const cJSON *json, hm_prism *shape, hm_error *error) {
    if (hm_json_member(json, "size")) {
        return read_box_shape(json, shape, error);
    }
    if (hm_json_member(json, "polygon")) {
        return read_polygon_shape(json, shape, error);
    }
    if (hm_json_member(json, "height")) {
        return hm_fail_input(error, "it has a \"height\" but no \"polygon\"");
    }
    return HM_OK;
}

static hm_status read_pose(const cJSON *json, hm_pose *pose, hm_error *error) {
    double xyz[3] = {0}, rpy[3] = {0};
    if (hm_json_member(json, "xyz")) {
        HM_TRY(hm_json_numbers(json, "xyz", xyz, 3, error));
    }
    if (hm_json_member(json, "rpy")) {
        HM_TRY(hm_json_numbers(json, "rpy", rpy, 3, error));
    }

    const double largest_angle = fmax(fmax(fabs(rpy[0]), fabs(rpy[1])), fabs(rpy[2]));
    if (largest_angle > 2 * HM_PI + angle_rounding) {
        return hm_fail_input(error, "\"rpy\" is in radians, and at most a full turn; these look like degrees");
    }
    *pose = hm_pose_from_angles(xyz, rpy[0], rpy[1], rpy[2]);
    return HM_OK;
}

static hm_status read_tolerance(const cJSON *tolerance, hm_world_node *node, hm_error *error) {
    static const char *const keys[] = {"position", "angle"};
    if (!cJSON_IsObject(tolerance)) {
        return hm_fail_input(error, "\"tolerance\" must be an object with \"position\" and \"angle\"");
    }

    HM_TRY(hm_json_check_names(tolerance, keys, HM_COUNT_OF(keys), error));
    HM_TRY(hm_json_optional_number(tolerance, "position", 0, max_position_tolerance, &node->position_tolerance, error));
    return hm_json_optional_number(tolerance, "angle", 0, HM_PI + angle_rounding, &node->angle_tolerance, error);
}

// Racks and pallets are always held to their place, and a box is if it has a tolerance or an area.
static hm_status read_placement(hm_world_node *node, hm_error *error) {
    const cJSON *tolerance = hm_json_member(node->json, "tolerance");
    const bool is_rack = node->type == HM_RACK;
    const bool asks_for_place = tolerance || hm_json_member(node->json, "area");
    if (asks_for_place && !is_rack && !hm_is_load_type(node->type)) {
        return hm_fail_input(error, "only a rack, a pallet or a box can have a \"tolerance\" or an \"area\"");
    }

    node->is_placed = asks_for_place || is_rack || node->type == HM_PALLET;
    node->position_tolerance = is_rack ? rack_position_tolerance : load_position_tolerance;
    node->angle_tolerance = is_rack ? rack_angle_tolerance : load_angle_tolerance;
    if (tolerance) {
        HM_TRY(read_tolerance(tolerance, node, error));
    }
    return HM_OK;
}

// `words` are the field's spellings of HM_EMPTY and HM_FILLED.
static hm_status read_filling(const cJSON *json, const char *key, const char *const words[HM_UNSTATED],
                              hm_filling *filling, hm_error *error) {
    int index = HM_UNSTATED;
    HM_TRY(hm_json_optional_choice(json, key, words, HM_UNSTATED, &index, error));
    *filling = (hm_filling)index;
    return HM_OK;
}

static hm_status read_expectations(hm_world_node *node, hm_error *error) {
    static const char *const expect_words[] = {[HM_EMPTY] = "free", [HM_FILLED] = "occupied"};
    static const char *const contents_words[] = {[HM_EMPTY] = "empty", [HM_FILLED] = "filled"};
    HM_TRY(read_filling(node->json, "expect", expect_words, &node->expected, error));
    HM_TRY(read_filling(node->json, "contents", contents_words, &node->contents, error));

    // Stating an expectation turns its check on, unless a flag says otherwise.
    node->is_checked = node->type == HM_PALLET || node->expected != HM_UNSTATED;
    node->is_open = node->contents != HM_UNSTATED;
    HM_TRY(hm_json_optional_flag(node->json, "check", &node->is_checked, error));
    HM_TRY(hm_json_optional_flag(node->json, "open", &node->is_open, error));

    if (node->is_open && !hm_is_load_type(node->type)) {
        return hm_fail_input(error, "only a box or a pallet can be \"open\" or have \"contents\"");
    }
    return HM_OK;
}

static hm_status read_type_and_name(hm_world_node *node, hm_error *error) {
    int type = -1;
    HM_TRY(hm_json_optional_choice(node->json, "type", hm_node_type_names, HM_NODE_TYPES, &type, error));
    if (type < 0) {
        return hm_fail_input(error, "it needs a \"type\": group, area, rack, level, cell, box or pallet");
    }
    node->type = (hm_node_type)type;

    node->name = node->id;
    if (hm_json_member(node->json, "name")) {
        HM_TRY(hm_json_text(node->json, "name", HM_MAX_WORLD_NAME_BYTES, &node->name, error));
    }
    return HM_OK;
}

hm_status hm_world_read_node(hm_world_node *node, hm_error *error) {
    static const char *const keys[] = {"id",   "name",     "type",      "parent", "children", "xyz",
                                       "rpy",  "polygon",  "height",    "size",   "check",    "expect",
                                       "open", "contents", "tolerance", "area",   "data"};
    HM_TRY(hm_json_check_names(node->json, keys, HM_COUNT_OF(keys), error));
    HM_TRY(read_type_and_name(node, error));
    HM_TRY(read_pose(node->json, &node->parent_from_node, error));
    HM_TRY(read_shape(node->json, &node->shape, error));
    HM_TRY(read_expectations(node, error));
    HM_TRY(read_placement(node, error));

    const bool needs_volume = node->is_checked || node->type == HM_RACK || hm_is_load_type(node->type);
    if (needs_volume && node->shape.height == 0) {
        return hm_fail_input(error, "it needs a volume: a \"size\", or a \"polygon\" and a \"height\"");
    }
    return HM_OK;
}
