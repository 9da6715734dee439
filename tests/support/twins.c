// Writes OBJ files and a table.
#include "tests/support/twins.h"

static void write_mesh(const char *path, const hm_mesh *mesh) {
    FILE *file = fopen(path, "w");
    REQUIRE(file);
    for (size_t i = 0; i < 3 * mesh->triangles.count; i++) {
        const float *at = mesh->triangles.items[i / 3].corners[i % 3];
        fprintf(file, "v %.7f %.7f %.7f\n%s", at[0], at[1], at[2], i % 3 == 2 ? "f -3 -2 -1\n" : "");
    }
    REQUIRE(fclose(file) == 0);
}

const char *layout_of_twin(const hm_twin *twin) {
    static int layouts;
    const char *path = scratch(formatted("layout%d.csv", ++layouts));
    FILE *file = fopen(path, "w");
    REQUIRE(file);
    fprintf(file, "Node name,X [m],Y [m],Z [m],RX [rad],RY [rad],RZ [rad],Filename\n");
    for (size_t i = 0; i < twin->objects.count; i++) {
        const hm_twin_object *object = &twin->objects.items[i];
        const hm_pose *pose = &object->hall_from_shape;
        REQUIRE(pose->rotation[2][2] == 1, "only upright objects are written");
        fprintf(file, "%s,%.7f,%.7f,%.7f,0,0,%.9f,shape%d_%zu\n", object->name, pose->position[0], pose->position[1],
                pose->position[2], atan2(pose->rotation[1][0], pose->rotation[0][0]), layouts, object->shape);
    }
    REQUIRE(fclose(file) == 0);
    for (size_t i = 0; i < twin->shapes.count; i++) {
        write_mesh(scratch(formatted("shape%d_%zu.obj", layouts, i)), &twin->shapes.items[i].mesh);
    }
    return path;
}

const char *layout_of_boxes(const named_box *boxes, size_t count) {
    hm_twin twin = {0};
    const hm_pose origin = hm_pose_from_angles((const double[3]){0}, 0, 0, 0);
    for (size_t i = 0; i < count; i++) {
        REQUIRE(hm_array_push(&twin.shapes, (hm_twin_shape){0}));
        hm_mesh_add_box(&twin.shapes.items[i].mesh, boxes[i].box);
        OK(hm_twin_add_object(&twin, boxes[i].name, i, &origin, &test_error));
    }
    const char *path = layout_of_twin(&twin);
    hm_twin_free(&twin);
    return path;
}

static double gap_at(double x, double y, const hm_box *box) {
    return hypot(fmax(fmax(box->min[0] - x, x - box->max[0]), 0), fmax(fmax(box->min[1] - y, y - box->max[1]), 0));
}

static double axis_of(const cJSON *point, int axis) {
    REQUIRE(cJSON_IsNumber(cJSON_GetArrayItem(point, axis)));
    return cJSON_GetArrayItem(point, axis)->valuedouble;
}

double gap_to(const cJSON *point, const hm_box *box) {
    return gap_at(axis_of(point, 0), axis_of(point, 1), box);
}

double coordinate_of(const cJSON *json, const char *name, int axis) {
    return axis_of(hm_json_member(json, name), axis);
}

double path_gap(const cJSON *path, const hm_box *box) {
    enum { STEPS = 400 };
    REQUIRE(cJSON_GetArraySize(path) > 0);
    double least = gap_to(path->child, box);
    for (const cJSON *from = path->child; from->next; from = from->next) {
        const double x = axis_of(from, 0), y = axis_of(from, 1);
        for (int i = 1; i <= STEPS; i++) {
            least = fmin(least, gap_at(x + (axis_of(from->next, 0) - x) * i / STEPS,
                                       y + (axis_of(from->next, 1) - y) * i / STEPS, box));
        }
    }
    return least;
}
