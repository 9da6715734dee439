// Grasps and shifts as JSON and as files.
#include <stdio.h>

#include "base/json.h"
#include "formats/clouds/painted_ply.h"
#include "host/analysis/grasp/grasping.h"

static bool add_grasp(const hm_grasping *job, const hm_grasp *grasp, cJSON *json) {
    const hm_shape_surfel *ends[2] = {&job->clutter.surfels.items[grasp->contacts[0]],
                                      &job->clutter.surfels.items[grasp->contacts[1]]};
    bool added = hm_json_add_number(json, "score", hm_round_to_millionths(grasp->score));
    cJSON *contacts = hm_json_add_array(json, "contacts"), *normals = hm_json_add_array(json, "normals");
    for (int side = 0; side < 2; side++) {
        const double sign = side == 1 && grasp->is_hidden ? -1 : 1, *normal = ends[side]->normal;
        added = added && hm_json_add_point(contacts, NULL, ends[side]->at) &&
                hm_json_add_point(normals, NULL, (double[]){sign * normal[0], sign * normal[1], sign * normal[2]});
    }
    return added && hm_json_add_flag(json, "hidden_contact", grasp->is_hidden) &&
           hm_json_add_number(json, "width", hm_round_to_millionths(grasp->width)) &&
           hm_json_add_pose(json, "pose", &grasp->hall_from_gripper) &&
           hm_json_add_number(json, "part", (double)ends[0]->label) &&
           hm_json_add_numbers(json, "contact_probabilities", grasp->probabilities, 2) &&
           hm_json_add_number(json, "nearness", hm_round_to_millionths(grasp->nearness));
}

bool hm_grasping_add_json(const hm_grasping *grasping, cJSON *answer) {
    const hm_clutter *clutter = &grasping->clutter;
    cJSON *grasps = hm_json_add_array(answer, "grasps"), *parts = hm_json_add_array(answer, "parts");
    bool added = grasps && parts;
    for (size_t i = 0; i < grasping->grasps.count; i++) {
        added = added && add_grasp(grasping, &grasping->grasps.items[i], hm_json_add_object(grasps, NULL));
    }
    for (size_t i = 0; i < clutter->parts.count; i++) {
        const hm_part *part = &clutter->parts.items[i];
        cJSON *json = hm_json_add_object(parts, NULL);
        added = added && hm_json_add_point(json, "centroid", part->centroid) &&
                hm_json_add_bounds(json, &part->bounds) && hm_json_add_number(json, "points", (double)part->count);
    }
    if (clutter->support != HM_NO_SUPPORT) {
        cJSON *json = hm_json_add_object(answer, "support");
        added = added && hm_json_add_flag(json, "seen", clutter->support == HM_SUPPORT_SEEN) &&
                hm_json_add_point(json, "normal", clutter->table.normal) &&
                hm_json_add_number(json, "offset", hm_round_to_millionths(clutter->table.offset));
    }
    return added && hm_json_add_number(answer, "opposed", (double)grasping->opposed);
}

static void draw_gripper(const hm_grasping *job, int32_t rank, hm_painted_ply *ply) {
    enum { STEPS = 40 };
    const hm_grasp *grasp = &job->grasps.items[rank];
    const int32_t label = -2 - rank;
    hm_box boxes[HM_GRIPPER_BOXES];
    hm_gripper_boxes(&job->gripper, grasp->width, boxes);
    for (int edge = 0; edge < 12 * HM_GRIPPER_BOXES; edge++) {
        const hm_box *box = &boxes[edge / 12];
        const int along = edge % 3, u = (along + 1) % 3, v = (along + 2) % 3;
        for (int step = 0; step <= STEPS; step++) {
            double own[3], at[3];
            own[along] = box->min[along] + (box->max[along] - box->min[along]) * step / STEPS;
            own[u] = (edge / 3 & 1 ? box->max : box->min)[u];
            own[v] = (edge / 3 & 2 ? box->max : box->min)[v];
            hm_pose_apply(&grasp->hall_from_gripper, own, at);
            hm_painted_ply_add(ply, at, rank == 0 ? (const uint8_t[]){213, 94, 0} : (const uint8_t[]){240, 200, 120},
                               &label);
        }
    }
}

hm_status hm_write_grasps(const hm_grasping *grasping, const char *path, hm_error *error) {
    static const uint8_t colours[][3] = {
        {170, 170, 170}, {0, 114, 178}, {0, 158, 115}, {86, 180, 233}, {204, 121, 167}};
    hm_painted_ply ply = {.legend = "part: from 0 a part, -1 the rest, from -2 down the grippers, best first",
                          .property = "int part"};
    for (size_t i = 0; i < grasping->clutter.surfels.count; i++) {
        const hm_shape_surfel *surfel = &grasping->clutter.surfels.items[i];
        const int32_t label = (int32_t)surfel->label;
        hm_painted_ply_add(&ply, surfel->at, colours[label < 0 ? 0 : 1 + label % 4], &label);
    }
    for (size_t i = 0; i < grasping->grasps.count; i++) {
        draw_gripper(grasping, (int32_t)i, &ply);
    }
    return hm_painted_ply_write(&ply, path, error);
}

static hm_status write_vectors(const hm_clutter *clutter, hm_output *output, hm_error *error) {
    char text[1 << 16] = "x,y,z,shift x,shift y,shift z\r\n";
    size_t used = strlen(text);
    for (size_t i = 0; i < clutter->surfels.count; i++) {
        const double *at = clutter->surfels.items[i].at, *shift = clutter->surfels.items[i].shift;
        used += (size_t)snprintf(text + used, sizeof text - used, "%.12g,%.12g,%.12g,%.7f,%.7f,%.7f\r\n", at[0], at[1],
                                 at[2], shift[0], shift[1], shift[2]);
        if (used > sizeof text / 2) {
            HM_TRY(hm_output_write(output, &(hm_span){text, used}, 1, error));
            used = 0;
        }
    }
    return hm_output_write(output, &(hm_span){text, used}, 1, error);
}

hm_status hm_write_shifts(const hm_grasping *grasping, const char *path, hm_error *error) {
    if (hm_has_extension(path, "csv")) {
        hm_output output;
        HM_TRY(hm_output_open(path, &output, error));
        return hm_output_close(&output, write_vectors(&grasping->clutter, &output, error), error);
    }
    hm_painted_ply ply = {.legend = "blue flat, yellow a shift of half the radius or more", .property = "float shift"};
    for (size_t i = 0; i < grasping->clutter.surfels.count; i++) {
        const hm_shape_surfel *surfel = &grasping->clutter.surfels.items[i];
        const float length = (float)sqrt(hm_dot(surfel->shift, surfel->shift));
        uint8_t colour[3];
        hm_heat_colour(2 * length / grasping->radius, colour);
        hm_painted_ply_add(&ply, surfel->at, colour, &length);
    }
    return hm_painted_ply_write(&ply, path, error);
}
