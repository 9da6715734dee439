// Grasps as JSON.
#include "base/json.h"
#include "host/analysis/grasp/grasping.h"

static bool add_contacts(const hm_clutter *clutter, const hm_grasp *grasp, cJSON *json) {
    const hm_clutter_surfel *first = &clutter->surfels.items[grasp->contacts[0]];
    const hm_clutter_surfel *second = &clutter->surfels.items[grasp->contacts[1]];

    // A hidden contact is on the back of its surfel.
    const double sign = grasp->is_hidden ? -1 : 1;
    const double second_normal[3] = {sign * second->normal[0], sign * second->normal[1], sign * second->normal[2]};

    cJSON *contacts = hm_json_add_array(json, "contacts");
    cJSON *normals = hm_json_add_array(json, "normals");
    return hm_json_add_point(contacts, NULL, first->at) && hm_json_add_point(contacts, NULL, second->at) &&
           hm_json_add_point(normals, NULL, first->normal) && hm_json_add_point(normals, NULL, second_normal);
}

static bool add_grasp(const hm_clutter *clutter, const hm_grasp *grasp, cJSON *list) {
    cJSON *json = hm_json_add_object(list, NULL);
    return hm_json_add_number(json, "score", hm_round_to_millionths(grasp->score)) &&
           add_contacts(clutter, grasp, json) && hm_json_add_flag(json, "hidden_contact", grasp->is_hidden) &&
           hm_json_add_number(json, "width", hm_round_to_millionths(grasp->width)) &&
           hm_json_add_pose(json, "pose", &grasp->hall_from_gripper) &&
           hm_json_add_number(json, "part", (double)clutter->surfels.items[grasp->contacts[0]].label) &&
           hm_json_add_numbers(json, "contact_probabilities", grasp->probabilities, 2) &&
           hm_json_add_number(json, "nearness", hm_round_to_millionths(grasp->nearness));
}

static bool add_part(const hm_part *part, cJSON *list) {
    cJSON *json = hm_json_add_object(list, NULL);
    return hm_json_add_point(json, "centroid", part->centroid) && hm_json_add_bounds(json, &part->bounds) &&
           hm_json_add_number(json, "points", (double)part->count);
}

static bool add_support(const hm_clutter *clutter, cJSON *answer) {
    cJSON *json = hm_json_add_object(answer, "support");
    return hm_json_add_flag(json, "seen", clutter->support == HM_SUPPORT_SEEN) &&
           hm_json_add_point(json, "normal", clutter->table.normal) &&
           hm_json_add_number(json, "offset", hm_round_to_millionths(clutter->table.offset));
}

bool hm_grasping_add_json(const hm_grasping *grasping, cJSON *answer) {
    const hm_clutter *clutter = &grasping->clutter;
    cJSON *grasps = hm_json_add_array(answer, "grasps");
    cJSON *parts = hm_json_add_array(answer, "parts");
    if (!grasps || !parts) {
        return false;
    }

    for (size_t i = 0; i < grasping->grasps.count; i++) {
        if (!add_grasp(clutter, &grasping->grasps.items[i], grasps)) {
            return false;
        }
    }
    for (size_t i = 0; i < clutter->parts.count; i++) {
        if (!add_part(&clutter->parts.items[i], parts)) {
            return false;
        }
    }

    if (clutter->support != HM_NO_SUPPORT && !add_support(clutter, answer)) {
        return false;
    }
    return hm_json_add_number(answer, "opposed", (double)grasping->opposed);
}
