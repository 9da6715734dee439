// An inspection's files: its table, the as-built layout, and the density as a cloud.
#include "base/json.h"
#include "formats/clouds/painted_ply.h"
#include "formats/text/csv.h"
#include "host/analysis/inspect/steps.h"

hm_status hm_write_inspection_csv(const char *path, const cJSON *answer, hm_error *error) {
    static const hm_csv_column columns[] = {{"name", "name"},
                                            {"status", "status"},
                                            {"shape", "shape"},
                                            {"offset x [m]", "offset.0"},
                                            {"offset y [m]", "offset.1"},
                                            {"offset z [m]", "offset.2"},
                                            {"rotation x [rad]", "rotation.0"},
                                            {"rotation y [rad]", "rotation.1"},
                                            {"rotation z [rad]", "rotation.2"},
                                            {"deviation x [m]", "offset_deviation.0"},
                                            {"deviation y [m]", "offset_deviation.1"},
                                            {"deviation z [m]", "offset_deviation.2"},
                                            {"deviation rx [rad]", "rotation_deviation.0"},
                                            {"deviation ry [rad]", "rotation_deviation.1"},
                                            {"deviation rz [rad]", "rotation_deviation.2"},
                                            {"seen", "seen"},
                                            {"residual [m]", "residual"},
                                            {"points", "points"}};
    const cJSON *objects = hm_json_member(answer, "objects");
    return hm_csv_write(path, columns, HM_COUNT_OF(columns), &objects, 1, error);
}

static hm_status add_row(const hm_inspection *job, size_t index, const char *path, cJSON *rows, hm_error *error) {
    const hm_twin_object *designed = &job->twin->objects.items[index];
    const hm_inspected *object = &job->objects.items[index];
    const char *source = job->twin->shapes.items[designed->shape].source;
    hm_path mesh;
    if (!source) {
        return hm_fail_input(error, "%s: \"%s\" has no mesh file of its own, so a layout table cannot name it", path,
                             designed->name);
    }
    HM_TRY(hm_path_from(path, source, &mesh, error));
    double position[3], angles[3];
    hm_pose_angles(&object->built, angles);
    for (int axis = 0; axis < 3; axis++) {
        position[axis] = object->built.position[axis] + job->origin[axis];
    }
    cJSON *row = hm_json_add_object(rows, NULL);
    return hm_json_add_text(row, "name", designed->name) && hm_json_add_point(row, "xyz", position) &&
                   hm_json_add_point(row, "rpy", angles) && hm_json_add_text(row, "file", mesh.text)
               ? HM_OK
               : hm_fail_memory(error);
}

hm_status hm_write_as_built(const hm_inspection *job, const char *path, hm_error *error) {
    static const hm_csv_column columns[] = {{"Node name", "name"}, {"X [m]", "xyz.0"},    {"Y [m]", "xyz.1"},
                                            {"Z [m]", "xyz.2"},    {"RX [rad]", "rpy.0"}, {"RY [rad]", "rpy.1"},
                                            {"RZ [rad]", "rpy.2"}, {"Filename", "file"}};
    cJSON *rows = cJSON_CreateArray();
    hm_status status = HM_OK;
    for (size_t i = 0; i < job->objects.count && status == HM_OK; i++) {
        status = job->objects.items[i].verdict == HM_ABSENT ? HM_OK : add_row(job, i, path, rows, error);
    }
    status = status == HM_OK ? hm_csv_write(path, columns, HM_COUNT_OF(columns), (const cJSON *const[]){rows}, 1, error)
                             : status;
    cJSON_Delete(rows);
    return status;
}

// From 2.5 mm to the reach, evenly in the logarithm.
void hm_paint_gauge(const hm_inspection *job, size_t index, double at[3], uint8_t colour[3]) {
    const hm_distance_sample *gauge = &job->gauges.items[index];
    hm_heat_colour(log10(fmax(gauge->distance, 1e-9) / HM_DENSITY_REACH) / 2 + 1, colour);
    for (int i = 0; i < 3; i++) {
        at[i] = gauge->at[i] + job->origin[i];
    }
}

hm_status hm_write_density(const hm_inspection *job, const char *path, hm_error *error) {
    hm_painted_ply ply = {.legend = "blue 2.5 mm, grey 25 mm, yellow 250 mm or more", .property = "float distance"};
    for (size_t i = 0; i < job->gauges.count; i++) {
        double at[3];
        uint8_t colour[3];
        hm_paint_gauge(job, i, at, colour);
        hm_painted_ply_add(&ply, at, colour, &job->gauges.items[i].distance);
    }
    return hm_painted_ply_write(&ply, path, error);
}
