// Keeps a sample of each scan's rays in a cube map, and checks an object's pose against them: the rays that meet its
// triangles must end there.
#include <assert.h>

#include "host/analysis/inspect/steps.h"

enum {
    FACE_TEXELS = 256, // along the edge of each of the cube's six faces
    TEXEL_STEPS = 256, // the positions of a ray across its texel
    FACE_STEPS = FACE_TEXELS * TEXEL_STEPS,
    HALF_FACE_STEPS = FACE_STEPS / 2,
    MOST_CUBE_MAPS = 96, // of 1.5 MB each
    DECISIVE_MARGIN = 3  // a sample is checked no further once the rays for and against it differ by so many
};

// Most texels of a sparse scan are empty, and most scans of a survey do not see a given place.
enum { TRIES_PER_RAY = 50 };
// Each use of random numbers in an inspection has a seed of its own.
enum { RAY_SEED = 5 };

// With 16 bits, ranges reach 131 m.
static const float range_step = 0.002F;
// A texel is narrower than this angle, so its ray passes a sample within this share of the sample's distance.
static const float texel_angle = 0.01F;

typedef enum ray_result { RAY_PASSES = -1, RAY_SAYS_NOTHING = 0, RAY_CONFIRMS = 1 } ray_result;

// One scan's view of one object at a pose.
typedef struct ray_check {
    const hm_inspection *inspection;
    const hm_scene *scene; // the object's shape
    const hm_range_sample *cube_map;
    hm_pose sensor_from_shape, shape_from_sensor;
} ray_check;

// Frees every second cube map, so that the remaining ones are still spread over all the scans.
static void halve_cube_maps(hm_inspection *inspection) {
    const size_t stride = inspection->cube_map_stride;
    for (size_t i = stride; i < inspection->scans.count; i += 2 * stride) {
        free(inspection->scans.items[i].cube_map);
        inspection->scans.items[i].cube_map = NULL;
    }
    inspection->cube_map_stride = 2 * stride;
}

hm_status hm_range_samples_begin(hm_inspection *inspection, hm_error *error) {
    assert(inspection->scans.count > 0);
    const size_t index = inspection->scans.count - 1;
    if (index == MOST_CUBE_MAPS * inspection->cube_map_stride) {
        halve_cube_maps(inspection);
    }

    hm_inspected_scan *scan = &inspection->scans.items[index];
    if (scan->has_origin && index % inspection->cube_map_stride == 0) {
        scan->cube_map = calloc((size_t)6 * FACE_TEXELS * FACE_TEXELS, sizeof *scan->cube_map);
        HM_TRY_ALLOC(scan->cube_map, error);
    }
    return HM_OK;
}

bool hm_has_range_samples(const hm_inspection *inspection) {
    for (size_t i = 0; i < inspection->scans.count; i++) {
        if (inspection->scans.items[i].cube_map) {
            return true;
        }
    }
    return false;
}

// Returns the texel through which the ray to a point passes, and gives its position on that face in steps. The faces
// are +x, -x, +y, -y, +z and -z, and each has the next two axes as its columns and rows.
static inline size_t texel_of(const float point[3], int on_face[2]) {
    int axis = fabsf(point[1]) > fabsf(point[0]) ? 1 : 0;
    axis = fabsf(point[2]) > fabsf(point[axis]) ? 2 : axis;
    const int face = 2 * axis + (point[axis] < 0);

    const float scale = HALF_FACE_STEPS / hm_maxf(fabsf(point[axis]), 1e-9F);
    on_face[0] = (int)hm_clampf(point[(axis + 1) % 3] * scale + HALF_FACE_STEPS, 0, FACE_STEPS - 1);
    on_face[1] = (int)hm_clampf(point[(axis + 2) % 3] * scale + HALF_FACE_STEPS, 0, FACE_STEPS - 1);

    const int texel = (face * FACE_TEXELS + on_face[1] / TEXEL_STEPS) * FACE_TEXELS + on_face[0] / TEXEL_STEPS;
    return (size_t)texel;
}

void hm_range_sample_add(hm_range_sample *cube_map, const float point[3]) {
    int on_face[2];
    const size_t texel = texel_of(point, on_face);
    const float steps = hm_minf(sqrtf(hm_dotf(point, point)) / range_step + 0.5F, UINT16_MAX);

    // The low byte of a position on the face is the position in the texel.
    cube_map[texel] = (hm_range_sample){.across = {(uint8_t)on_face[0], (uint8_t)on_face[1]}, .range = (uint16_t)steps};
}

// The unit direction of a texel's ray, in another frame.
static void ray_direction(const hm_range_sample *cube_map, size_t texel, const hm_pose *frame_from_sensor,
                          float direction[3]) {
    const hm_range_sample *ray = &cube_map[texel];
    const size_t face = texel / FACE_TEXELS / FACE_TEXELS, axis = face / 2;
    const size_t row = texel / FACE_TEXELS % FACE_TEXELS, column = texel % FACE_TEXELS;

    double on_cube[3], in_frame[3];
    on_cube[axis] = face % 2 ? -1 : 1;
    on_cube[(axis + 1) % 3] = ((double)(column * TEXEL_STEPS + ray->across[0]) + 0.5) / HALF_FACE_STEPS - 1;
    on_cube[(axis + 2) % 3] = ((double)(row * TEXEL_STEPS + ray->across[1]) + 0.5) / HALF_FACE_STEPS - 1;
    hm_pose_rotate(frame_from_sensor, on_cube, in_frame);

    const double scale = 1 / sqrt(hm_dot(on_cube, on_cube));
    for (int i = 0; i < 3; i++) {
        direction[i] = (float)(in_frame[i] * scale);
    }
}

// Whether a ray meets the shape before a distance even when it is moved by the margin along any axis. One that only
// grazes an edge may have passed it through the errors of the poses.
static bool meets_with_margin(const hm_scene *scene, const float origin[3], const float direction[3], float margin,
                              float before) {
    for (int i = 0; i < 6; i++) {
        float moved[3] = {origin[0], origin[1], origin[2]};
        moved[i / 2] += i % 2 ? margin : -margin;
        if (!(hm_scene_cast(scene, moved, direction) < before)) {
            return false;
        }
    }
    return true;
}

// Whether a ray that meets a shape at the expected range has gone through it, beyond doubt.
static bool passes_through(const hm_inspection *inspection, const hm_scene *scene, const hm_real_ray *ray,
                           float expected) {
    const hm_sensor *sensor = &inspection->sensor;
    const float inlier_distance = (float)inspection->inlier_distance;

    // The margin is 2 mm more than 1.5 standard deviations of the ray's position there.
    const float margin = 0.002F + (float)(1.5 * hypot(sensor->position_error, sensor->angle_error * expected));
    return ray->range >= expected + 2 * inlier_distance &&
           meets_with_margin(scene, ray->origin, ray->direction, margin, ray->range - inlier_distance);
}

// Compares the measured range of the ray in a sample's texel with the range at which that ray meets the shape.
static ray_result check_sample(const ray_check *check, const double sample[3]) {
    const hm_sensor *sensor = &check->inspection->sensor;
    const float inlier_distance = (float)check->inspection->inlier_distance;
    double in_sensor[3];
    hm_pose_apply(&check->sensor_from_shape, sample, in_sensor);
    const float point[3] = {(float)in_sensor[0], (float)in_sensor[1], (float)in_sensor[2]};
    const float distance = sqrtf(hm_dotf(point, point));

    // A ray that is absent, or ended well before the sample, says nothing.
    int on_face[2];
    const size_t texel = texel_of(point, on_face);
    const float measured = (float)check->cube_map[texel].range * range_step;
    const float nearby = 2 * inlier_distance + texel_angle * distance;
    if (measured == 0 || measured < distance - 2 * nearby || distance < sensor->min_range) {
        return RAY_SAYS_NOTHING;
    }

    // Nor does one that misses the shape, or meets another part of it first.
    const double *position = check->shape_from_sensor.position;
    hm_real_ray ray = {.origin = {(float)position[0], (float)position[1], (float)position[2]}, .range = measured};
    ray_direction(check->cube_map, texel, &check->shape_from_sensor, ray.direction);
    const float expected = hm_scene_cast(check->scene, ray.origin, ray.direction);
    if (!(fabsf(expected - distance) < nearby)) {
        return RAY_SAYS_NOTHING;
    }

    if (fabsf(measured - expected) < inlier_distance) {
        return RAY_CONFIRMS;
    }
    return passes_through(check->inspection, check->scene, &ray, expected) ? RAY_PASSES : RAY_SAYS_NOTHING;
}

hm_ray_tally hm_ray_tally_for(const hm_inspection *inspection, size_t object, const hm_pose *pose, size_t samples) {
    assert(samples <= HM_VERDICT_SAMPLES);
    const hm_prepared_shape *shape = hm_shape_of(inspection, object);
    const size_t count = samples < shape->samples.count ? samples : shape->samples.count;

    // For each sample, the rays that confirm it less those that pass it.
    int balances[HM_VERDICT_SAMPLES] = {0};
    for (const hm_inspected_scan *scan = inspection->scans.items; scan < hm_array_end(&inspection->scans); scan++) {
        if (!scan->cube_map) {
            continue;
        }

        ray_check check = {.inspection = inspection, .scene = shape->scene, .cube_map = scan->cube_map};
        const hm_pose sensor_from_hall = hm_pose_inverse(&scan->pose);
        check.sensor_from_shape = hm_pose_multiply(&sensor_from_hall, pose);
        check.shape_from_sensor = hm_pose_inverse(&check.sensor_from_shape);
        for (size_t i = 0; i < count; i++) {
            if (abs(balances[i]) < DECISIVE_MARGIN) {
                balances[i] += check_sample(&check, shape->samples.items[i].at);
            }
        }
    }

    hm_ray_tally tally = {0};
    for (size_t i = 0; i < count; i++) {
        tally.confirmed += balances[i] > 0;
        tally.passed += balances[i] < 0;
    }
    return tally;
}

double hm_ray_agreement(hm_ray_tally tally) {
    return (tally.confirmed + 1.0) / (tally.confirmed + tally.passed + 1.0);
}

// Gives the ray of a scan towards a position, and returns whether there is one that gets as far as the box.
static bool find_ray_towards(const hm_inspected_scan *scan, const double position[3], const hm_box *box,
                             hm_real_ray *ray) {
    const hm_pose sensor_from_hall = hm_pose_inverse(&scan->pose);
    double in_sensor[3];
    hm_pose_apply(&sensor_from_hall, position, in_sensor);
    int on_face[2];
    const size_t texel =
        texel_of((const float[3]){(float)in_sensor[0], (float)in_sensor[1], (float)in_sensor[2]}, on_face);
    if (scan->cube_map[texel].range == 0) {
        return false;
    }

    ray->range = (float)scan->cube_map[texel].range * range_step;
    ray_direction(scan->cube_map, texel, &scan->pose, ray->direction);
    double end[3];
    for (int axis = 0; axis < 3; axis++) {
        ray->origin[axis] = (float)scan->pose.position[axis];
        end[axis] = ray->origin[axis] + ray->range * ray->direction[axis];
    }
    ray->ends_in_box = hm_box_holds(box, end, 0);
    return ray->ends_in_box || ray->range > hm_distance(scan->pose.position, position);
}

hm_status hm_sample_rays(const hm_inspection *inspection, const hm_box *box, size_t most, hm_real_rays *rays,
                         hm_error *error) {
    const size_t stride = inspection->cube_map_stride, strides = (inspection->scans.count + stride - 1) / stride;
    hm_random random = hm_random_stream(RAY_SEED, 0);
    rays->count = 0;
    for (size_t i = 0; i < TRIES_PER_RAY * most && rays->count < most; i++) {
        const hm_inspected_scan *scan = &inspection->scans.items[i % strides * stride];
        double position[3];
        for (int axis = 0; axis < 3; axis++) {
            position[axis] = hm_random_between(&random, box->min[axis], box->max[axis]);
        }

        hm_real_ray ray;
        if (scan->cube_map && find_ray_towards(scan, position, box, &ray)) {
            HM_TRY_ALLOC(hm_array_push(rays, ray), error);
        }
    }
    return HM_OK;
}

// Counts a ray, in the shape's frame, as 1 if it ends on the surface, and as less the farther off it ends.
static double confirmation_by(const hm_inspection *inspection, const hm_prepared_shape *shape, const hm_real_ray *ray) {
    float end[3], toward[3];
    for (int axis = 0; axis < 3; axis++) {
        end[axis] = ray->origin[axis] + ray->range * ray->direction[axis];
        toward[axis] = -ray->direction[axis];
    }

    const float most_squared = (float)(inspection->inlier_distance * inspection->inlier_distance);
    hm_match match = {.squared = most_squared};
    hm_nearest_triangle(&inspection->icp.batch.surfaces, shape->root, end, toward, 0, &match);
    return 1 - match.squared / most_squared;
}

hm_ray_support hm_ray_support_for(const hm_inspection *inspection, size_t object, const hm_pose *pose,
                                  const hm_real_rays *rays) {
    const hm_prepared_shape *shape = hm_shape_of(inspection, object);
    const hm_pose shape_from_hall = hm_pose_inverse(pose);

    hm_ray_support support = {0};
    for (const hm_real_ray *in_hall = rays->items; in_hall < hm_array_end(rays); in_hall++) {
        double origin[3] = {in_hall->origin[0], in_hall->origin[1], in_hall->origin[2]};
        double direction[3] = {in_hall->direction[0], in_hall->direction[1], in_hall->direction[2]};
        hm_pose_apply(&shape_from_hall, origin, origin);
        hm_pose_rotate(&shape_from_hall, direction, direction);
        const hm_real_ray ray = {.origin = {(float)origin[0], (float)origin[1], (float)origin[2]},
                                 .direction = {(float)direction[0], (float)direction[1], (float)direction[2]},
                                 .range = in_hall->range};

        // A ray that grazes a surface may end on it far beyond where it meets the model.
        const double confirmation = in_hall->ends_in_box ? confirmation_by(inspection, shape, &ray) : 0;
        support.confirmed += confirmation;
        if (confirmation <= 0 && ray.range > 0) {
            const float expected = hm_scene_cast(shape->scene, ray.origin, ray.direction);
            support.passed += passes_through(inspection, shape->scene, &ray, expected);
        }
    }
    return support;
}
