// Casts a sensor's rays into a scene.
#include "host/pipeline/sim/scanner.h"

#include <string.h>

#include "base/random.h"
#include "host/pipeline/sim/people.h"
#include "host/pipeline/sim/tracer.h"

enum { MOST_RAYS = 200000000 };

// Random streams that no row and no scan number uses. With a stream of its own, an effect leaves the noise as it is.
enum { DIRECTION_STREAM = 1 << 28, EFFECT_STREAM = 2 << 28, PEOPLE_STREAM = 3 << 28, DRIFT_STREAM = 4 << 28 };

// In metres a second. It tells how far people walk between two scans.
static const double robot_speed = 1;
// The standard deviations of a robot's roll and pitch. A single ring is levelled with care, or it would meet the floor.
static const double usual_tilt = 0.008, single_ring_tilt = 0.001;
// A localiser's error changes as landmarks come into view and leave it, over this many metres of driving.
static const double min_drift_wavelength = 8, max_drift_wavelength = 40;

hm_scanner hm_scanner_for(const hm_sensor *sensor) {
    static const size_t patterns[][2] = {
        [HM_SENSOR_LIDAR] = {1024, 128}, [HM_SENSOR_TRIPOD] = {3300, 1375}, [HM_SENSOR_CAMERA] = {640, 480}};
    return (hm_scanner){.sensor = *sensor, .columns = patterns[sensor->kind][0], .rows = patterns[sensor->kind][1]};
}

void hm_scanner_free(hm_scanner *scanner) {
    hm_array_free(&scanner->points);
    hm_array_free(&scanner->true_ranges);
}

static void ray_direction(const hm_scanner *scanner, size_t column, size_t row, hm_random *random,
                          double direction[3]) {
    const hm_sensor *sensor = &scanner->sensor;
    double across = ((double)column + 0.5) / (double)scanner->columns - 0.5;
    double up = ((double)row + 0.5) / (double)scanner->rows;
    if (sensor->kind == HM_SENSOR_CAMERA) {
        const double x = 2 * across * tan(fmin(sensor->horizontal_view, 3) / 2);
        const double y = -((1 - up) * tan(sensor->max_elevation) + up * tan(sensor->min_elevation));
        const double length = sqrt(x * x + y * y + 1);
        direction[0] = x / length, direction[1] = y / length, direction[2] = 1 / length;
        return;
    }

    if (scanner->pattern == HM_PATTERN_RINGS && scanner->rows > 1) {
        up = (double)row / (double)(scanner->rows - 1);
    } else if (scanner->pattern == HM_PATTERN_NON_REPEATING) {
        across = hm_random_between(random, -0.5, 0.5);
        up = hm_random_between(random, 0, 1);
    }

    const double azimuth = across * sensor->horizontal_view;
    const double elevation = sensor->min_elevation + up * (sensor->max_elevation - sensor->min_elevation);
    direction[0] = cos(elevation) * cos(azimuth), direction[1] = cos(elevation) * sin(azimuth),
    direction[2] = sin(elevation);
}

typedef struct scan_job {
    const hm_scanner *scanner;
    const hm_tracer *tracer;
    uint64_t seed;
} scan_job;

static void scan_row(void *user, size_t row, size_t end, int worker) {
    (void)end;
    (void)worker;
    const scan_job *job = user;
    const hm_scanner *scanner = job->scanner;
    const hm_sensor *sensor = &scanner->sensor;
    hm_random noise = hm_random_stream(job->seed, row + 1);
    hm_random directions = hm_random_stream(job->seed, DIRECTION_STREAM + row);
    hm_random effects = hm_random_stream(job->seed, EFFECT_STREAM + row);

    for (size_t column = 0; column < scanner->columns; column++) {
        double direction[3];
        ray_direction(scanner, column, row, &directions, direction);
        const hm_echo echo = hm_trace(job->tracer, direction, &effects);
        const double deviation = sensor->range_noise + sensor->range_noise_growth * echo.range * echo.range;
        const double range = echo.range + hm_random_normal(&noise, deviation);

        const size_t ray = row * scanner->columns + column;
        const bool is_in_range = range >= sensor->min_range && range <= sensor->max_range;
        for (size_t axis = 0; axis < 3; axis++) {
            scanner->points.items[3 * ray + axis] = is_in_range ? (float)(range * direction[axis]) : NAN;
        }
        if (scanner->keeps_true_ranges) {
            scanner->true_ranges.items[ray] = (float)echo.true_range;
        }
    }
}

// In the sensor's frame: a mast and a load behind a lidar, or a load at the bottom of a camera's picture.
static hm_status build_body(hm_sensor_kind kind, hm_scene **body, hm_error *error) {
    hm_mesh mesh = {0};
    if (kind == HM_SENSOR_CAMERA) {
        hm_mesh_add_box(&mesh, (hm_box){{-0.25, 0.25, 0.6}, {0.25, 0.4, 0.95}});
    } else {
        hm_mesh_add_box(&mesh, (hm_box){{-0.72, -0.2, -0.2}, {-0.64, -0.12, 0.7}});
        hm_mesh_add_box(&mesh, (hm_box){{-0.95, 0, -0.2}, {-0.7, 0.4, 0.1}});
    }

    const hm_status status = hm_scene_new(&mesh, body, error);
    hm_mesh_free(&mesh);
    return status;
}

// Adds the robot's body to the tracer's world, and fills in the scanner's points and true pose.
static hm_status cast_rays(hm_scanner *scanner, hm_pool *pool, hm_tracer tracer, uint64_t seed, hm_error *error) {
    if (scanner->columns < 1 || scanner->rows < 1 || scanner->columns > MOST_RAYS / scanner->rows) {
        return hm_fail(error, HM_ERROR_LIMIT, "a simulated scan has from 1 to %d rays", MOST_RAYS);
    }
    const size_t rays = scanner->columns * scanner->rows;
    if (!hm_array_resize(&scanner->points, 3 * rays) ||
        (scanner->keeps_true_ranges && !hm_array_resize(&scanner->true_ranges, rays))) {
        return hm_fail_memory(error);
    }

    hm_scene *body = NULL;
    if (tracer.effects & HM_EFFECT_BODY) {
        HM_TRY(build_body(scanner->sensor.kind, &body, error));
    }
    tracer.body = body;

    hm_parallel_for(pool, scanner->rows, 1, scan_row, &(scan_job){scanner, &tracer, seed});
    scanner->true_pose = tracer.scene_from_sensor;
    hm_scene_destroy(body);
    return HM_OK;
}

static hm_pose pose_with_white_noise(const hm_scanner *scanner, uint64_t seed) {
    hm_random random = hm_random_stream(seed, 0);
    double shift[3], turn[3];
    for (int axis = 0; axis < 3; axis++) {
        shift[axis] = hm_random_normal(&random, scanner->sensor.position_error);
        turn[axis] = hm_random_normal(&random, scanner->sensor.angle_error);
    }

    const hm_pose mistake = hm_pose_from_angles(shift, turn[0], turn[1], turn[2]);
    return hm_pose_multiply(&scanner->true_pose, &mistake);
}

// Draws a smooth function with a standard deviation of 1, as a sum of sines, and returns its value at the distance.
static double smooth_noise(hm_random *random, double distance) {
    enum { WAVES = 4 };
    double sum = 0;
    for (int wave = 0; wave < WAVES; wave++) {
        const double wavelength = hm_random_between(random, min_drift_wavelength, max_drift_wavelength);
        sum += sin(2 * HM_PI * (distance / wavelength + hm_random_between(random, 0, 1)));
    }
    return sum * sqrt(2.0 / WAVES);
}

// The error is along the hall's axes, so that it stays smooth where the sensor turns.
static hm_pose pose_with_drift(const hm_scanner *scanner, uint64_t round_seed, double distance) {
    hm_random random = hm_random_stream(round_seed, DRIFT_STREAM);
    double position[3], turn[3];
    for (int axis = 0; axis < 3; axis++) {
        const double shift = scanner->sensor.position_error * smooth_noise(&random, distance);
        position[axis] = scanner->true_pose.position[axis] + shift;
        turn[axis] = scanner->sensor.angle_error * smooth_noise(&random, distance);
    }

    const hm_pose mistake = hm_pose_from_angles(position, turn[0], turn[1], turn[2]);
    hm_pose orientation = scanner->true_pose;
    memset(orientation.position, 0, sizeof orientation.position);
    return hm_pose_multiply(&mistake, &orientation);
}

hm_status hm_scanner_scan(hm_scanner *scanner, hm_pool *pool, const hm_scene *scene, const hm_pose *hall_from_sensor,
                          uint64_t seed, hm_error *error) {
    const hm_tracer tracer = {.solids = scene,
                              .scene_from_sensor = *hall_from_sensor,
                              .effects = scanner->effects & ~(unsigned)HM_HALL_EFFECTS};
    HM_TRY(cast_rays(scanner, pool, tracer, seed, error));
    scanner->believed_pose = pose_with_white_noise(scanner, seed);
    return HM_OK;
}

static hm_pose pose_on_round(const hm_scanner *scanner, const hm_hall *hall, double share, size_t index,
                             hm_random *random) {
    const double usual_height = scanner->sensor.kind == HM_SENSOR_LIDAR ? 0.9 : 1.2;
    const bool is_single_ring = scanner->pattern == HM_PATTERN_RINGS && scanner->rows == 1;
    double position[3] = {0, 0, scanner->height > 0 ? scanner->height : usual_height}, heading = 0, tilt[2];
    hm_hall_round(hall, share, position, &heading);
    for (int axis = 0; axis < 2; axis++) {
        position[axis] += hm_random_between(random, -0.3, 0.3);
        tilt[axis] = hm_random_normal(random, is_single_ring ? single_ring_tilt : usual_tilt);
    }

    hm_pose pose = hm_pose_from_angles(position, tilt[0], tilt[1], heading + hm_random_normal(random, 0.1));
    if (scanner->sensor.kind == HM_SENSOR_CAMERA) {
        // It looks to the left and the right in turn, and a little down.
        const hm_pose mount = hm_pose_from_angles((const double[3]){0}, -HM_PI / 2 - 0.2, 0, index % 2 ? HM_PI : 0);
        pose = hm_pose_multiply(&pose, &mount);
    }
    return pose;
}

// One scan's place on a round.
typedef struct round_stop {
    uint64_t round_seed, scan_seed;
    double distance; // from the start of the round
    hm_pose pose;
} round_stop;

static hm_status build_people(const hm_scanner *scanner, const hm_hall *hall, const round_stop *stop, hm_scene **people,
                              hm_error *error) {
    hm_mesh mesh = {0};
    if (scanner->sensor.kind == HM_SENSOR_TRIPOD) {
        const uint64_t seed = hm_random_stream(stop->scan_seed, PEOPLE_STREAM).state;
        hm_add_standing_people(hall, seed, stop->pose.position, &mesh);
    } else {
        const uint64_t seed = hm_random_stream(stop->round_seed, PEOPLE_STREAM).state;
        hm_add_walking_people(hall, seed, stop->distance / robot_speed, stop->pose.position, &mesh);
    }

    const hm_status status = hm_scene_new(&mesh, people, error);
    hm_mesh_free(&mesh);
    return status;
}

hm_status hm_scanner_scan_round(hm_scanner *scanner, hm_pool *pool, const hm_hall *hall, uint64_t round, size_t index,
                                size_t count, hm_error *error) {
    const double share = ((double)index + 0.5) / (double)count;
    round_stop stop = {.round_seed = hm_random_stream(hall->options.seed, round + 1).state,
                       .distance = share * hm_hall_round_length(hall)};
    hm_random random = hm_random_stream(stop.round_seed, index);
    stop.pose = pose_on_round(scanner, hall, share, index, &random);
    stop.scan_seed = hm_random_bits(&random);

    hm_scene *people = NULL;
    if (scanner->effects & HM_EFFECT_PEOPLE) {
        HM_TRY(build_people(scanner, hall, &stop, &people, error));
    }
    const hm_tracer tracer = {.solids = hall->scene,
                              .people = people,
                              .fences = hall->fences,
                              .glass = hall->glass,
                              .scene_from_sensor = stop.pose,
                              .effects = scanner->effects};
    const hm_status status = cast_rays(scanner, pool, tracer, stop.scan_seed, error);
    hm_scene_destroy(people);
    HM_TRY(status);

    if (scanner->effects & HM_EFFECT_DRIFT) {
        scanner->believed_pose = pose_with_drift(scanner, stop.round_seed, stop.distance);
    } else {
        scanner->believed_pose = pose_with_white_noise(scanner, stop.scan_seed);
    }
    return HM_OK;
}
