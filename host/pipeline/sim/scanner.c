// Casts a sensor's rays into a scene.
#include "host/pipeline/sim/scanner.h"

#include <string.h>

#include "base/random.h"
#include "host/pipeline/sim/mesh_scene.h"
#include "host/pipeline/sim/people.h"
#include "host/pipeline/sim/tracer.h"

// The points of this many rays take 2.4 GB.
enum { MAX_RAYS = 200000000 };

// Random streams that no row and no scan number uses. With a stream of its own, an effect leaves the noise as it is.
enum { DIRECTION_STREAM = 1 << 28, EFFECT_STREAM = 2 << 28, PEOPLE_STREAM = 3 << 28, DRIFT_STREAM = 4 << 28 };

// In metres a second. It tells how far people walk between two scans.
static const double robot_speed = 1;
// The standard deviations of a robot's roll and pitch. A single ring is levelled with care, or it would meet the floor.
static const double usual_tilt = 0.008, single_ring_tilt = 0.001;
// On a round, the sensor strays by up to this far along x and y, and its heading has this standard deviation.
static const double max_stray = 0.3, heading_deviation = 0.1;
// Unless a scanner has a height of its own, it is this far over the floor.
static const double lidar_height = 0.9, other_height = 1.2;
// A camera on a round looks down by this angle.
static const double camera_dip = 0.2;
// A pinhole camera cannot see half a turn, so its view is limited to this angle.
static const double max_camera_view = 3;
// A localiser's error changes as landmarks come into view and leave it, over this many metres of driving.
static const double min_drift_wavelength = 8, max_drift_wavelength = 40;

hm_scanner hm_scanner_for(const hm_sensor *sensor) {
    static const struct {
        size_t columns, rows;
    } grids[] = {[HM_SENSOR_LIDAR] = {1024, 128}, [HM_SENSOR_TRIPOD] = {3300, 1375}, [HM_SENSOR_CAMERA] = {640, 480}};

    return (hm_scanner){.sensor = *sensor, .columns = grids[sensor->kind].columns, .rows = grids[sensor->kind].rows};
}

void hm_scanner_free(hm_scanner *scanner) {
    hm_array_free(&scanner->points);
    hm_array_free(&scanner->true_ranges);
}

hm_points hm_scanner_points(const hm_scanner *scanner) {
    return hm_packed_points(scanner->points.items, scanner->points.count / 3);
}

// A camera looks along z, with x to the right and y down. `across` is from -0.5 to 0.5, and `down` from 0 to 1.
static void pixel_direction(const hm_sensor *sensor, double across, double down, double direction[3]) {
    const double x = 2 * across * tan(fmin(sensor->horizontal_view, max_camera_view) / 2);
    const double y = -((1 - down) * tan(sensor->max_elevation) + down * tan(sensor->min_elevation));
    const double length = sqrt(x * x + y * y + 1);

    direction[0] = x / length;
    direction[1] = y / length;
    direction[2] = 1 / length;
}

// A lidar or a tripod turns about z. `across` is from -0.5 to 0.5, and `up` from 0 to 1.
static void beam_direction(const hm_sensor *sensor, double across, double up, double direction[3]) {
    const double azimuth = across * sensor->horizontal_view;
    const double elevation = sensor->min_elevation + up * (sensor->max_elevation - sensor->min_elevation);

    direction[0] = cos(elevation) * cos(azimuth);
    direction[1] = cos(elevation) * sin(azimuth);
    direction[2] = sin(elevation);
}

// Gives a ray's unit direction in the sensor's frame.
static void ray_direction(const hm_scanner *scanner, size_t column, size_t row, hm_random *random,
                          double direction[3]) {
    double across = ((double)column + 0.5) / (double)scanner->columns - 0.5;
    double row_share = ((double)row + 0.5) / (double)scanner->rows;
    if (scanner->sensor.kind == HM_SENSOR_CAMERA) {
        pixel_direction(&scanner->sensor, across, row_share, direction);
        return;
    }

    if (scanner->pattern == HM_PATTERN_RINGS && scanner->rows > 1) {
        row_share = (double)row / (double)(scanner->rows - 1);
    } else if (scanner->pattern == HM_PATTERN_NON_REPEATING) {
        across = hm_random_between(random, -0.5, 0.5);
        row_share = hm_random_between(random, 0, 1);
    }
    beam_direction(&scanner->sensor, across, row_share, direction);
}

// What the workers of one scan share.
typedef struct scan_task {
    const hm_scanner *scanner;
    const hm_tracer *tracer;
    uint64_t seed;
} scan_task;

// Each row has its own random streams, so the scan does not depend on which worker takes which row.
static void scan_row(void *user, size_t row, size_t end, int worker) {
    (void)end;
    (void)worker;
    const scan_task *task = user;
    const hm_scanner *scanner = task->scanner;
    const hm_sensor *sensor = &scanner->sensor;

    hm_random noise = hm_random_stream(task->seed, row + 1);
    hm_random directions = hm_random_stream(task->seed, DIRECTION_STREAM + row);
    hm_random effects = hm_random_stream(task->seed, EFFECT_STREAM + row);

    for (size_t column = 0; column < scanner->columns; column++) {
        double direction[3];
        ray_direction(scanner, column, row, &directions, direction);
        const hm_echo echo = hm_trace(task->tracer, direction, &effects);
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

    return hm_mesh_into_scene(&mesh, body, error);
}

// Adds the robot's body to the tracer's world, and fills in the scanner's points and true pose.
static hm_status cast_rays(hm_scanner *scanner, hm_pool *pool, hm_tracer tracer, uint64_t seed, hm_error *error) {
    if (scanner->columns < 1 || scanner->rows < 1 || scanner->columns > MAX_RAYS / scanner->rows) {
        return hm_fail(error, HM_ERROR_LIMIT, "a simulated scan has from 1 to %d rays", MAX_RAYS);
    }

    const size_t rays = scanner->columns * scanner->rows;
    HM_TRY_ALLOC(hm_array_resize(&scanner->points, 3 * rays), error);
    if (scanner->keeps_true_ranges) {
        HM_TRY_ALLOC(hm_array_resize(&scanner->true_ranges, rays), error);
    }

    hm_scene *body = NULL;
    if (tracer.effects & HM_EFFECT_BODY) {
        HM_TRY(build_body(scanner->sensor.kind, &body, error));
    }
    tracer.body = body;

    hm_parallel_for(pool, scanner->rows, 1, scan_row, &(scan_task){scanner, &tracer, seed});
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

    const hm_pose pose_error = hm_pose_from_angles(shift, turn[0], turn[1], turn[2]);
    return hm_pose_multiply(&scanner->true_pose, &pose_error);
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

    const hm_pose pose_error = hm_pose_from_angles(position, turn[0], turn[1], turn[2]);
    hm_pose orientation = scanner->true_pose;
    memset(orientation.position, 0, sizeof orientation.position);
    return hm_pose_multiply(&pose_error, &orientation);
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
    const double usual_height = scanner->sensor.kind == HM_SENSOR_LIDAR ? lidar_height : other_height;
    double position[3] = {0, 0, scanner->height > 0 ? scanner->height : usual_height};
    double heading = 0;
    hm_hall_round(hall, share, position, &heading);

    const bool is_single_ring = scanner->pattern == HM_PATTERN_RINGS && scanner->rows == 1;
    double tilt[2];
    for (int axis = 0; axis < 2; axis++) {
        position[axis] += hm_random_between(random, -max_stray, max_stray);
        tilt[axis] = hm_random_normal(random, is_single_ring ? single_ring_tilt : usual_tilt);
    }
    heading += hm_random_normal(random, heading_deviation);

    const hm_pose hall_from_robot = hm_pose_from_angles(position, tilt[0], tilt[1], heading);
    if (scanner->sensor.kind != HM_SENSOR_CAMERA) {
        return hall_from_robot;
    }

    // A camera looks to the left and the right in turn, and a little down.
    const double camera_yaw = index % 2 ? HM_PI : 0;
    const hm_pose robot_from_camera = hm_pose_from_angles((const double[3]){0}, -HM_PI / 2 - camera_dip, 0, camera_yaw);
    return hm_pose_multiply(&hall_from_robot, &robot_from_camera);
}

// One scan's place on a round.
typedef struct round_place {
    uint64_t round_seed, scan_seed;
    double distance; // from the start of the round
    hm_pose pose;
} round_place;

static hm_status build_people(const hm_scanner *scanner, const hm_hall *hall, const round_place *place,
                              hm_scene **people, hm_error *error) {
    hm_mesh mesh = {0};
    if (scanner->sensor.kind == HM_SENSOR_TRIPOD) {
        const uint64_t seed = hm_random_stream(place->scan_seed, PEOPLE_STREAM).state;
        hm_add_standing_people(hall, seed, place->pose.position, &mesh);
    } else {
        const uint64_t seed = hm_random_stream(place->round_seed, PEOPLE_STREAM).state;
        hm_add_walking_people(hall, seed, place->distance / robot_speed, place->pose.position, &mesh);
    }

    return hm_mesh_into_scene(&mesh, people, error);
}

hm_status hm_scanner_scan_round(hm_scanner *scanner, hm_pool *pool, const hm_hall *hall, uint64_t round, size_t index,
                                size_t count, hm_error *error) {
    const double share = ((double)index + 0.5) / (double)count;
    round_place place = {.round_seed = hm_random_stream(hall->options.seed, round + 1).state,
                         .distance = share * hm_hall_round_length(hall)};
    hm_random random = hm_random_stream(place.round_seed, index);
    place.pose = pose_on_round(scanner, hall, share, index, &random);
    place.scan_seed = hm_random_bits(&random);

    hm_scene *people = NULL;
    if (scanner->effects & HM_EFFECT_PEOPLE) {
        HM_TRY(build_people(scanner, hall, &place, &people, error));
    }

    const hm_tracer tracer = {.solids = hall->scene,
                              .people = people,
                              .fences = hall->fences,
                              .glass = hall->glass,
                              .scene_from_sensor = place.pose,
                              .effects = scanner->effects};
    const hm_status status = cast_rays(scanner, pool, tracer, place.scan_seed, error);
    hm_scene_destroy(people);
    HM_TRY(status);

    if (scanner->effects & HM_EFFECT_DRIFT) {
        scanner->believed_pose = pose_with_drift(scanner, place.round_seed, place.distance);
    } else {
        scanner->believed_pose = pose_with_white_noise(scanner, place.scan_seed);
    }
    return HM_OK;
}
