// The named scanners. They resemble common products in their view, range and noise.
#include <strings.h>

#include "host/pipeline/sim/scanner.h"

typedef struct scanner_model {
    const char *name;
    const char *preset; // gives the kind, the pose error and the growth of the noise
    hm_ray_pattern pattern;
    size_t columns, rows;
    double min_elevation_degrees, max_elevation_degrees;
    double min_range, max_range, range_noise;
    double height; // over the floor
} scanner_model;

static const scanner_model models[] = {
    {"rings-16", "ouster-os0", HM_PATTERN_RINGS, 1800, 16, -15, 15, 0.4, 100, 0.015, 0.7}, // Velodyne VLP-16
    {"rings-32", "ouster-os0", HM_PATTERN_RINGS, 1800, 32, -16, 15, 0.3, 80, 0.01, 0.7},
    {"rings-64", "ouster-os0", HM_PATTERN_RINGS, 1024, 64, -22.5, 22.5, 0.3, 90, 0.015, 0.9},
    {"rings-128", "ouster-os0", HM_PATTERN_RINGS, 1024, 128, -45, 45, 0.3, 50, 0.015, 0.9},
    {"livox", "ouster-os0", HM_PATTERN_NON_REPEATING, 20000, 1, -7, 52, 0.1, 40, 0.02, 0.5}, // Livox Mid-360
    {"planar", "ouster-os0", HM_PATTERN_RINGS, 1440, 1, -0.25, 0.25, 0.1, 30, 0.01, 0.2},
    {"camera", "depth-camera", HM_PATTERN_GRID, 320, 240, -27, 27, 0.3, 6, 0.001, 1},
    {"thinned-tripod", "blk360", HM_PATTERN_GRID, 900, 375, -60, 90, 0.6, 60, 0.004, 1.5},
};

static const scanner_model *find_model(const char *name) {
    for (size_t i = 0; i < HM_COUNT_OF(models); i++) {
        if (strcasecmp(name, models[i].name) == 0) {
            return &models[i];
        }
    }
    return NULL;
}

hm_status hm_scanner_named(const char *name, hm_scanner *scanner, hm_error *error) {
    const scanner_model *model = find_model(name);
    if (!model) {
        return hm_fail_input(error, "there is no simulated scanner \"%.60s\"; choose one of " HM_SCANNER_NAMES, name);
    }

    hm_sensor sensor = hm_default_sensor();
    HM_TRY(hm_sensor_preset(model->preset, &sensor, error));
    sensor.min_elevation = model->min_elevation_degrees * HM_DEGREE;
    sensor.max_elevation = model->max_elevation_degrees * HM_DEGREE;
    sensor.min_range = model->min_range;
    sensor.max_range = model->max_range;
    sensor.range_noise = model->range_noise;

    *scanner = (hm_scanner){.sensor = sensor,
                            .columns = model->columns,
                            .rows = model->rows,
                            .pattern = model->pattern,
                            .height = model->height};
    return HM_OK;
}
