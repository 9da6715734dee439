// Grasps and zero-moment shifts as files.
#include <stdio.h>

#include "formats/clouds/coloured_ply.h"
#include "host/analysis/grasp/grasping.h"

// An edge of a gripper's box is drawn as a row of points, with this many steps between them.
enum { EDGE_STEPS = 40 };

static const uint8_t best_gripper_colour[3] = {213, 94, 0};
static const uint8_t gripper_colour[3] = {240, 200, 120};
static const uint8_t no_part_colour[3] = {170, 170, 170};
static const uint8_t part_colours[][3] = {{0, 114, 178}, {0, 158, 115}, {86, 180, 233}, {204, 121, 167}};

static void draw_box_edges(const hm_box *box, const hm_pose *hall_from_box, const uint8_t colour[3], int32_t label,
                           hm_coloured_ply *ply) {
    // Four edges run along each axis, one at each corner of the other two axes.
    for (int corner = 0; corner < 4; corner++) {
        for (int along = 0; along < 3; along++) {
            const int u = (along + 1) % 3, v = (along + 2) % 3;
            double in_box[3];
            in_box[u] = corner & 1 ? box->max[u] : box->min[u];
            in_box[v] = corner & 2 ? box->max[v] : box->min[v];

            for (int step = 0; step <= EDGE_STEPS; step++) {
                in_box[along] = box->min[along] + (box->max[along] - box->min[along]) * step / EDGE_STEPS;
                double in_hall[3];
                hm_pose_apply(hall_from_box, in_box, in_hall);
                hm_coloured_ply_add(ply, in_hall, colour, &label);
            }
        }
    }
}

static void draw_gripper(const hm_grasping *grasping, int32_t rank, hm_coloured_ply *ply) {
    const hm_grasp *grasp = &grasping->grasps.items[rank];
    const uint8_t *colour = rank == 0 ? best_gripper_colour : gripper_colour;
    const int32_t label = HM_NO_PART - 1 - rank;

    hm_box boxes[HM_GRIPPER_BOXES];
    hm_gripper_boxes(&grasping->gripper, grasp->width, boxes);
    for (int i = 0; i < HM_GRIPPER_BOXES; i++) {
        draw_box_edges(&boxes[i], &grasp->hall_from_gripper, colour, label, ply);
    }
}

static const uint8_t *colour_of_label(int32_t label) {
    return label == HM_NO_PART ? no_part_colour : part_colours[(size_t)label % HM_COUNT_OF(part_colours)];
}

hm_status hm_write_grasps(const hm_grasping *grasping, const char *path, hm_error *error) {
    hm_coloured_ply ply = {.legend = "part: from 0 a part, -1 the rest, from -2 down the grippers, best first",
                           .property = "int part"};
    for (size_t i = 0; i < grasping->clutter.surfels.count; i++) {
        const hm_clutter_surfel *surfel = &grasping->clutter.surfels.items[i];
        const int32_t label = (int32_t)surfel->label;
        hm_coloured_ply_add(&ply, surfel->at, colour_of_label(label), &label);
    }

    for (size_t i = 0; i < grasping->grasps.count; i++) {
        draw_gripper(grasping, (int32_t)i, &ply);
    }
    return hm_coloured_ply_write(&ply, path, error);
}

static hm_status write_shift_rows(const hm_clutter *clutter, hm_output *output, hm_error *error) {
    // The buffer is written out when it is half full, so the next row always has room.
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

static hm_status write_shifts_csv(const hm_clutter *clutter, const char *path, hm_error *error) {
    hm_output output;
    HM_TRY(hm_output_open(path, &output, error));
    const hm_status status = write_shift_rows(clutter, &output, error);
    return hm_output_close(&output, status, error);
}

static hm_status write_shifts_ply(const hm_grasping *grasping, const char *path, hm_error *error) {
    hm_coloured_ply ply = {.legend = "blue flat, yellow a shift of half the radius or more", .property = "float shift"};
    for (size_t i = 0; i < grasping->clutter.surfels.count; i++) {
        const hm_clutter_surfel *surfel = &grasping->clutter.surfels.items[i];
        const float length = (float)sqrt(hm_dot(surfel->shift, surfel->shift));

        uint8_t colour[3];
        hm_heat_colour(2 * length / grasping->radius, colour);
        hm_coloured_ply_add(&ply, surfel->at, colour, &length);
    }
    return hm_coloured_ply_write(&ply, path, error);
}

hm_status hm_write_shifts(const hm_grasping *grasping, const char *path, hm_error *error) {
    if (hm_has_extension(path, "csv")) {
        return write_shifts_csv(&grasping->clutter, path, error);
    }
    return write_shifts_ply(grasping, path, error);
}
