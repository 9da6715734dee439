// Asks real rays whether an object stands at a pose: those that meet its triangles must end there.
#include "host/analysis/inspect/steps.h"

enum { EDGE = 256, MOST_CUBES = 96 };

static const float range_step = 0.002F;

bool hm_range_sample_begin(hm_inspection *job) {
    const size_t index = job->setups.count - 1;
    if (index == MOST_CUBES * job->witness_step) {
        for (size_t i = job->witness_step; i < index; i += 2 * job->witness_step) {
            free(job->setups.items[i].rays);
            job->setups.items[i].rays = NULL;
        }
        job->witness_step *= 2;
    }
    hm_setup *setup = &job->setups.items[index];
    if (!setup->has_origin || index % job->witness_step != 0) {
        return true;
    }
    setup->rays = calloc((size_t)6 * EDGE * EDGE, sizeof *setup->rays);
    return setup->rays != NULL;
}

static inline size_t texel_of(const float point[3], int across[2]) {
    int axis = fabsf(point[1]) > fabsf(point[0]);
    axis = fabsf(point[2]) > fabsf(point[axis]) ? 2 : axis;
    const float scale = 128 * EDGE / hm_maxf(fabsf(point[axis]), 1e-9F);
    across[0] = (int)hm_clampf(point[(axis + 1) % 3] * scale + 128 * EDGE, 0, 256 * EDGE - 1);
    across[1] = (int)hm_clampf(point[(axis + 2) % 3] * scale + 128 * EDGE, 0, 256 * EDGE - 1);
    const int pixel = ((2 * axis + (point[axis] < 0)) * EDGE + across[1] / 256) * EDGE + across[0] / 256;
    return (size_t)pixel;
}

void hm_range_sample_add(hm_range_sample *rays, const float point[3]) {
    int across[2];
    const size_t texel = texel_of(point, across);
    rays[texel] = (hm_range_sample){{(uint8_t)across[0], (uint8_t)across[1]},
                                    (uint16_t)hm_minf(sqrtf(hm_dotf(point, point)) / range_step + 0.5F, UINT16_MAX)};
}

static void direction_of(const hm_range_sample *ray, size_t texel, const hm_pose *shape_from_sensor,
                         float direction[3]) {
    const size_t face = texel / EDGE / EDGE, axis = face / 2, row = texel / EDGE % EDGE;
    double own[3], turned[3];
    own[axis] = face % 2 ? -1 : 1;
    own[(axis + 1) % 3] = ((double)(texel % EDGE * 256 + ray->across[0]) + 0.5) / (128 * EDGE) - 1;
    own[(axis + 2) % 3] = ((double)(row * 256 + ray->across[1]) + 0.5) / (128 * EDGE) - 1;
    hm_pose_rotate(shape_from_sensor, own, turned);
    const double scale = 1 / sqrt(own[0] * own[0] + own[1] * own[1] + own[2] * own[2]);
    for (int i = 0; i < 3; i++) {
        direction[i] = (float)(turned[i] * scale);
    }
}

// A ray that only grazes an edge may have passed it through the errors of the poses.
static bool meets_squarely(const hm_scene *scene, const float origin[3], const float direction[3], float margin,
                           float before) {
    bool meets = true;
    for (int i = 0; i < 6 && meets; i++) {
        float moved[3] = {origin[0], origin[1], origin[2]};
        moved[i / 2] += i % 2 ? margin : -margin;
        meets = hm_scene_cast(scene, moved, direction) < before;
    }
    return meets;
}

// 1 for a ray that confirms the sample, -1 for one that passes it, and otherwise 0.
static int testify(const hm_inspection *job, const hm_scene *scene, const hm_range_sample *rays, const hm_pose poses[2],
                   const double sample[3]) {
    double seen[3];
    hm_pose_apply(&poses[0], sample, seen);
    const float point[3] = {(float)seen[0], (float)seen[1], (float)seen[2]}, distance = sqrtf(hm_dotf(point, point));
    const size_t texel = texel_of(point, (int[2]){0});
    const float range = (float)rays[texel].range * range_step, skin = (float)job->skin,
                nearby = 2 * skin + 0.01F * distance;
    if (range < distance - 2 * nearby || range == 0 || distance < job->sensor.min_range) {
        return 0;
    }
    const float origin[3] = {(float)poses[1].position[0], (float)poses[1].position[1], (float)poses[1].position[2]};
    float direction[3];
    direction_of(&rays[texel], texel, &poses[1], direction);
    const float expected = hm_scene_cast(scene, origin, direction);
    if (!(fabsf(expected - distance) < nearby) || range < expected + 2 * skin) {
        return fabsf(expected - distance) < nearby && fabsf(range - expected) < skin;
    }
    const float margin = 0.002F + (float)(1.5 * hypot(job->sensor.position_error, job->sensor.angle_error * distance));
    return meets_squarely(scene, origin, direction, margin, range - skin) ? -1 : 0;
}

hm_ray_tally hm_ray_tally_for(const hm_inspection *job, size_t object, const hm_pose *pose, size_t samples) {
    enum { MOST_SAMPLES = 1024, ENOUGH_VOTES = 3 };
    const hm_prepared_shape *shape = hm_shape_of(job, object);
    const size_t count = (size_t)fmin(fmin((double)samples, MOST_SAMPLES), (double)shape->samples.count);
    int8_t votes[MOST_SAMPLES] = {0};
    for (const hm_setup *setup = job->setups.items; setup < hm_array_end(&job->setups); setup++) {
        hm_pose poses[2] = {hm_pose_inverse(&setup->pose)};
        poses[0] = hm_pose_multiply(&poses[0], pose);
        poses[1] = hm_pose_inverse(&poses[0]);
        for (size_t i = 0; i < count && setup->rays; i++) {
            votes[i] = (int8_t)(votes[i] + (abs(votes[i]) < ENOUGH_VOTES ? testify(job, shape->scene, setup->rays,
                                                                                   poses, shape->samples.items[i].at)
                                                                         : 0));
        }
    }
    hm_ray_tally evidence = {0};
    for (size_t i = 0; i < count; i++) {
        evidence.confirmed += votes[i] > 0;
        evidence.passed += votes[i] < 0;
    }
    return evidence;
}

double hm_agreement(hm_ray_tally evidence) {
    return (evidence.confirmed + 1.0) / (evidence.confirmed + evidence.passed + 1.0);
}
