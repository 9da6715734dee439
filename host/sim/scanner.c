// Casts a sensor's rays into a scene.
#include "host/sim/scanner.h"

#include "base/random.h"

enum { MOST_RAYS = 200000000 };

hm_scanner hm_scanner_for(const hm_sensor *sensor) {
    static const size_t patterns[][2] = {
        [HM_SENSOR_LIDAR] = {1024, 128}, [HM_SENSOR_TRIPOD] = {3300, 1375}, [HM_SENSOR_CAMERA] = {640, 480}};
    return (hm_scanner){.sensor = *sensor, .columns = patterns[sensor->kind][0], .rows = patterns[sensor->kind][1]};
}

void hm_scanner_free(hm_scanner *scanner) {
    hm_array_free(&scanner->points);
}

static void ray_direction(const hm_scanner *scanner, size_t column, size_t row, double direction[3]) {
    const hm_sensor *sensor = &scanner->sensor;
    const double across = ((double)column + 0.5) / (double)scanner->columns - 0.5,
                 up = ((double)row + 0.5) / (double)scanner->rows;
    if (sensor->kind == HM_SENSOR_CAMERA) {
        const double x = 2 * across * tan(fmin(sensor->horizontal_view, 3) / 2);
        const double y = -((1 - up) * tan(sensor->max_elevation) + up * tan(sensor->min_elevation));
        const double length = sqrt(x * x + y * y + 1);
        direction[0] = x / length, direction[1] = y / length, direction[2] = 1 / length;
        return;
    }
    const double azimuth = across * sensor->horizontal_view;
    const double elevation = sensor->min_elevation + up * (sensor->max_elevation - sensor->min_elevation);
    direction[0] = cos(elevation) * cos(azimuth), direction[1] = cos(elevation) * sin(azimuth),
    direction[2] = sin(elevation);
}

typedef struct scan_job {
    const hm_scanner *scanner;
    const hm_scene *scene;
    const hm_pose *pose;
    uint64_t seed;
} scan_job;

static void scan_row(void *user, size_t row, size_t end, int worker) {
    (void)end;
    (void)worker;
    const scan_job *job = user;
    const hm_sensor *sensor = &job->scanner->sensor;
    const float origin[3] = {(float)job->pose->position[0], (float)job->pose->position[1],
                             (float)job->pose->position[2]};
    hm_random random = hm_random_stream(job->seed, row + 1);
    float *point = job->scanner->points.items + 3 * row * job->scanner->columns;
    for (size_t column = 0; column < job->scanner->columns; column++, point += 3) {
        double direction[3], turned[3];
        ray_direction(job->scanner, column, row, direction);
        hm_pose_rotate(job->pose, direction, turned);
        double range =
            hm_scene_cast(job->scene, origin, (const float[3]){(float)turned[0], (float)turned[1], (float)turned[2]});
        range += hm_random_normal(&random, sensor->range_noise + sensor->range_noise_growth * range * range);
        for (int axis = 0; axis < 3; axis++) {
            point[axis] =
                range >= sensor->min_range && range <= sensor->max_range ? (float)(range * direction[axis]) : NAN;
        }
    }
}

hm_status hm_scanner_scan(hm_scanner *scanner, hm_pool *pool, const hm_scene *scene, const hm_pose *hall_from_sensor,
                          uint64_t seed, hm_error *error) {
    if (scanner->columns < 1 || scanner->rows < 1 || scanner->columns > MOST_RAYS / scanner->rows) {
        return hm_fail(error, HM_ERROR_LIMIT, "a simulated scan has from 1 to %d rays", MOST_RAYS);
    }
    if (!hm_array_resize(&scanner->points, 3 * scanner->columns * scanner->rows)) {
        return hm_fail_memory(error);
    }
    hm_parallel_for(pool, scanner->rows, 1, scan_row, &(scan_job){scanner, scene, hall_from_sensor, seed});
    hm_random random = hm_random_stream(seed, 0);
    double shift[3], turn[3];
    for (int axis = 0; axis < 3; axis++) {
        shift[axis] = hm_random_normal(&random, scanner->sensor.position_error);
        turn[axis] = hm_random_normal(&random, scanner->sensor.angle_error);
    }
    const hm_pose mistake = hm_pose_from_angles(shift, turn[0], turn[1], turn[2]);
    scanner->believed_pose = hm_pose_multiply(hall_from_sensor, &mistake);
    return HM_OK;
}

hm_status hm_scanner_scan_round(hm_scanner *scanner, hm_pool *pool, const hm_hall *hall, uint64_t round, size_t index,
                                size_t count, hm_error *error) {
    hm_random random = hm_random_stream(hm_random_stream(hall->options.seed, round + 1).state, index);
    double position[3] = {0, 0, scanner->sensor.kind == HM_SENSOR_LIDAR ? 0.9 : 1.2}, heading = 0, tilt[2];
    hm_hall_round(hall, ((double)index + 0.5) / (double)count, position, &heading);
    for (int axis = 0; axis < 2; axis++) {
        position[axis] += hm_random_between(&random, -0.3, 0.3);
        tilt[axis] = hm_random_normal(&random, 0.008);
    }
    hm_pose pose = hm_pose_from_angles(position, tilt[0], tilt[1], heading + hm_random_normal(&random, 0.1));
    if (scanner->sensor.kind == HM_SENSOR_CAMERA) {
        // It looks to the left and the right in turn, and a little down.
        const hm_pose mount = hm_pose_from_angles((const double[3]){0}, -HM_PI / 2 - 0.2, 0, index % 2 ? HM_PI : 0);
        pose = hm_pose_multiply(&pose, &mount);
    }
    return hm_scanner_scan(scanner, pool, hall->scene, &pose, hm_random_bits(&random), error);
}
