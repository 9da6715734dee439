// An inspection's files: its table, the as-built layout, and the density as a cloud.
#include "base/json.h"
#include "formats/clouds/coloured_ply.h"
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

static hm_status add_layout_row(const hm_inspection *inspection, size_t index, const char *path, cJSON *rows,
                                hm_error *error) {
    const hm_twin_object *designed = &inspection->twin->objects.items[index];
    const char *source = inspection->twin->shapes.items[designed->shape].source;
    if (!source) {
        return hm_fail_input(error, "%s: \"%s\" has no mesh file of its own, so a layout table cannot name it", path,
                             designed->name);
    }
    hm_path mesh;
    HM_TRY(hm_path_from(path, source, &mesh, error));

    const hm_pose *built = &inspection->objects.items[index].built;
    double position[3], angles[3];
    hm_pose_angles(built, angles);
    for (int axis = 0; axis < 3; axis++) {
        position[axis] = built->position[axis] + inspection->origin[axis];
    }

    cJSON *row = hm_json_add_object(rows, NULL);
    const bool is_added = hm_json_add_text(row, "name", designed->name) && hm_json_add_point(row, "xyz", position) &&
                          hm_json_add_point(row, "rpy", angles) && hm_json_add_text(row, "file", mesh.text);
    HM_TRY_ALLOC(is_added, error);
    return HM_OK;
}

// `rows` is an empty array that the caller owns.
static hm_status write_layout(const hm_inspection *inspection, const char *path, cJSON *rows, hm_error *error) {
    static const hm_csv_column columns[] = {{"Node name", "name"}, {"X [m]", "xyz.0"},    {"Y [m]", "xyz.1"},
                                            {"Z [m]", "xyz.2"},    {"RX [rad]", "rpy.0"}, {"RY [rad]", "rpy.1"},
                                            {"RZ [rad]", "rpy.2"}, {"Filename", "file"}};

    for (size_t i = 0; i < inspection->objects.count; i++) {
        if (inspection->objects.items[i].verdict != HM_INSPECTED_MISSING) {
            HM_TRY(add_layout_row(inspection, i, path, rows, error));
        }
    }
    return hm_csv_write(path, columns, HM_COUNT_OF(columns), (const cJSON *const[]){rows}, 1, error);
}

hm_status hm_write_as_built(const hm_inspection *inspection, const char *path, hm_error *error) {
    cJSON *rows = cJSON_CreateArray();
    HM_TRY_ALLOC(rows, error);

    const hm_status status = write_layout(inspection, path, rows, error);
    cJSON_Delete(rows);
    return status;
}

void hm_paint_distance_sample(const hm_inspection *inspection, size_t index, double at[3], uint8_t colour[3]) {
    const hm_distance_sample *sample = &inspection->distance_samples.items[index];
    for (int axis = 0; axis < 3; axis++) {
        at[axis] = sample->at[axis] + inspection->origin[axis];
    }

    // The colours span the two decades below the reach, evenly in the logarithm.
    const double decades = log10(fmax(sample->distance, 1e-9) / HM_DENSITY_REACH);
    hm_heat_colour(decades / 2 + 1, colour);
}

hm_status hm_write_density(const hm_inspection *inspection, const char *path, hm_error *error) {
    hm_coloured_ply ply = {.legend = "blue 2.5 mm, grey 25 mm, yellow 250 mm or more", .property = "float distance"};
    for (size_t i = 0; i < inspection->distance_samples.count; i++) {
        double at[3];
        uint8_t colour[3];
        hm_paint_distance_sample(inspection, i, at, colour);
        hm_coloured_ply_add(&ply, at, colour, &inspection->distance_samples.items[i].distance);
    }
    return hm_coloured_ply_write(&ply, path, error);
}
