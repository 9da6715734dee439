// Rays that leap over bricks against rays that step through every voxel.
#include "tests/support/block.h"

typedef struct stepper {
    const hm_ray *ray;
    int voxel[3];
    float distance;
} stepper;

static stepper first_voxel(const hm_ray *ray, hm_key base) {
    const float *offset = ray->origin.offset;
    REQUIRE(hm_same_key(ray->origin.node, base));
    return (stepper){ray, {(int)offset[0], (int)offset[1], (int)offset[2]}, 0};
}

static void step(stepper *at) {
    int crossed = 0;
    at->distance = INFINITY;
    for (int axis = 0; axis < 3; axis++) {
        const float direction = at->ray->direction[axis];
        if (direction != 0) {
            const float exit =
                ((float)(at->voxel[axis] + (direction > 0)) - at->ray->origin.offset[axis]) * (1 / direction);
            if (exit < at->distance) {
                crossed = axis;
                at->distance = exit;
            }
        }
    }
    at->voxel[crossed] += at->ray->direction[crossed] > 0 ? 1 : -1;
}

static float reference_cast(const block *voxels, const hm_ray *ray) {
    for (stepper at = first_voxel(ray, voxels->base); at.distance <= ray->length; step(&at)) {
        if (block_voxel(voxels, at.voxel[0], at.voxel[1], at.voxel[2]) & HM_VOXEL_OCCUPIED) {
            return at.distance;
        }
    }
    return INFINITY;
}

static bool is_near_surface(const block *voxels, const int voxel[3], int skin) {
    const int side = 2 * skin + 1;
    for (int i = 0; i < side * side * side; i++) {
        const uint8_t state = block_voxel(voxels, voxel[0] - skin + i % side, voxel[1] - skin + i / side % side,
                                          voxel[2] - skin + i / side / side);
        if (state & HM_VOXEL_OCCUPIED) {
            return true;
        }
    }
    return false;
}

static uint64_t reference_gain(const block *voxels, const hm_gain_rule *rule, const hm_ray *ray) {
    for (stepper at = first_voxel(ray, voxels->base); at.distance <= ray->length; step(&at)) {
        const uint8_t state = block_voxel(voxels, at.voxel[0], at.voxel[1], at.voxel[2]);
        if (state & HM_VOXEL_OCCUPIED) {
            break;
        }
        if (state == 0 && at.distance >= rule->min_range && !is_near_surface(voxels, at.voxel, rule->skin)) {
            return hm_pack_target(at.voxel);
        }
    }
    return HM_NO_TARGET;
}

// One in three runs along the lattice's planes and diagonals, where crossings tie.
static hm_ray random_ray(hm_key base, hm_random *random) {
    const bool is_awkward = hm_random_below(random, 3) == 0;
    hm_ray ray = {.origin.node = base, .length = (float)hm_random_between(random, 0, 200)};
    double direction[3] = {0}, zero[3] = {0};
    while (hm_distance(direction, zero) == 0) {
        for (int axis = 0; axis < 3; axis++) {
            if (is_awkward) {
                ray.origin.offset[axis] = 4 * (float)hm_random_below(random, 8);
                direction[axis] = (double)hm_random_below(random, 5) - 2;
            } else {
                ray.origin.offset[axis] = (float)hm_random_between(random, 0, 63.9);
                direction[axis] = hm_random_normal(random, 1);
            }
        }
    }
    for (int axis = 0; axis < 3; axis++) {
        ray.direction[axis] = (float)(direction[axis] / hm_distance(direction, zero));
    }
    return ray;
}

Test(ray, stops_where_single_steps_would) {
    enum { RAYS = 20000 };
    hm_random random = hm_random_stream(10, 0);
    const block voxels = random_block((hm_key){7000000, -1, 0}, 96, &random);
    const hm_map *map = map_of_block(&voxels);

    hm_ray *rays = test_memory(RAYS * sizeof *rays);
    float *expected = test_memory(RAYS * sizeof *expected), *distances = test_memory(RAYS * sizeof *distances);
    int hits = 0;
    for (int i = 0; i < RAYS; i++) {
        rays[i] = random_ray(voxels.base, &random);
        expected[i] = reference_cast(&voxels, &rays[i]);
        hits += expected[i] > 0 && expected[i] < INFINITY;
    }
    REQUIRE(hits > RAYS / 20 && hits < RAYS / 2, "%d hits", hits);

    for (hm_context **context = every_context(); *context; context++) {
        OK((*context)->backend->operations->cast_rays((*context)->backend, &map->grid, rays, RAYS, distances,
                                                      &test_error));
        for (int i = 0; i < RAYS; i++) {
            REQUIRE(distances[i] == expected[i], "ray %d: %g, not %g", i, distances[i], expected[i]);
        }
    }
}

// Returns the number of distinct targets, which it leaves in ascending order.
static size_t reference_targets(const block *voxels, const hm_gain_batch *batch, size_t station, uint64_t *targets) {
    for (size_t i = 0; i < batch->direction_count; i++) {
        const float *direction = batch->directions[i];
        const hm_ray ray = {batch->stations[station],
                            {direction[0], direction[1], direction[2]},
                            hm_gain_length(&batch->rule, direction)};
        const double height =
            ray.length * (direction[2] - batch->rule.slope[0] * direction[0] - batch->rule.slope[1] * direction[1]);
        REQUIRE(ray.length == batch->rule.max_range ||
                fabs(height - (height > 0 ? batch->rule.above : -batch->rule.below)) < 1e-3);
        targets[i] = reference_gain(voxels, &batch->rule, &ray);
    }

    qsort(targets, batch->direction_count, sizeof *targets, hm_order_u64);
    size_t count = 0;
    for (size_t i = 0; i < batch->direction_count && targets[i] != HM_NO_TARGET; i++) {
        targets[count] = targets[i];
        count += count == 0 || targets[count] != targets[count - 1];
    }
    return count;
}

Test(ray, gains_the_distinct_unknown_voxels_that_single_steps_would) {
    enum { STATIONS = 12, DIRECTIONS = 1500 };
    hm_random random = hm_random_stream(11, 0);
    const block voxels = random_block((hm_key){-3, 0, 90000}, 96, &random);
    const hm_map *map = map_of_block(&voxels);

    hm_lattice_point stations[STATIONS];
    float directions[DIRECTIONS][3];
    for (int i = 0; i < DIRECTIONS; i++) {
        const hm_ray ray = random_ray(voxels.base, &random);
        stations[i % STATIONS] = ray.origin;
        memcpy(directions[i], ray.direction, sizeof ray.direction);
    }
    const hm_gain_batch batch = {
        {4, 60, {0.03F, -0.02F}, 9, 25, 2}, stations, STATIONS, (const float(*)[3])directions, DIRECTIONS};

    uint64_t *expected = test_memory(sizeof(uint64_t[STATIONS][DIRECTIONS])), starts[STATIONS + 1] = {0};
    for (size_t station = 0; station < STATIONS; station++) {
        starts[station + 1] = starts[station] + reference_targets(&voxels, &batch, station, expected + starts[station]);
    }
    REQUIRE(starts[STATIONS] > 1000);

    for (hm_context **context = every_context(); *context; context++) {
        hm_gain_targets found;
        OK((*context)->backend->operations->cast_gain_rays((*context)->backend, &map->grid, &batch, &found,
                                                           &test_error));
        REQUIRE(memcmp(found.starts, starts, sizeof starts) == 0);
        REQUIRE(memcmp(found.targets, expected, starts[STATIONS] * sizeof *expected) == 0);
    }
}

// Returns -1 where rounding decides. The targets face along an axis, so that their rays begin 1.05 voxels from them.
static int reference_visibility(const block *voxels, const hm_visibility_rule *rule, const hm_visibility_target *target,
                                const float *station) {
    double to[3], along = 0;
    for (int axis = 0; axis < 3; axis++) {
        to[axis] = station[axis] - target->at[axis];
        along += to[axis] * target->normal[axis];
    }
    const double range = hm_distance(to, (const double[3]){0}),
                 side = target->facing == HM_FACES_BOTH && along < 0 ? -1 : 1;
    const double cosine = target->facing == HM_FACES_ALL_ROUND ? 1 : side * along / range;

    const double margins[] = {range - rule->min_range,         rule->max_range - range,
                              -to[2] / range - rule->min_sine, rule->max_sine + to[2] / range,
                              cosine - rule->min_cosine,       cosine - pow(range / rule->dense_range, 2)};
    double least = target->facing == HM_FACES_NOWHERE ? -1 : 1, from[3], length = 0;
    for (size_t i = 0; i < HM_COUNT_OF(margins); i++) {
        least = fmin(least, margins[i]);
    }
    if (least < 1e-4) {
        return least < -1e-4 ? 0 : -1;
    }

    hm_ray ray = {.origin.node = voxels->base};
    for (int axis = 0; axis < 3; axis++) {
        from[axis] = target->at[axis] +
                     (target->facing == HM_FACES_ALL_ROUND ? 2 * to[axis] / range : 1.05 * side * target->normal[axis]);
        length = hypot(length, station[axis] - from[axis]);
    }
    for (int axis = 0; axis < 3; axis++) {
        ray.origin.offset[axis] = (float)from[axis];
        ray.direction[axis] = (float)((station[axis] - from[axis]) / length);
    }
    ray.length = (float)length;
    return isinf(reference_cast(voxels, &ray)) != 0;
}

Test(ray, sees_a_target_that_faces_the_station_within_its_limits_with_nothing_between) {
    enum { STATIONS = 21, WORDS = 5, TARGETS = 64 * WORDS };
    hm_random random = hm_random_stream(12, 0);
    const block voxels = random_block((hm_key){-3, 900000, 0}, 96, &random);
    const hm_map *map = map_of_block(&voxels);

    float stations[STATIONS][3];
    hm_visibility_target targets[TARGETS] = {0};
    for (int i = 0; i < 3 * TARGETS; i++) {
        stations[i / 3 % STATIONS][i % 3] = (float)hm_random_between(&random, -20, 47);
        targets[i / 3].at[i % 3] = (float)hm_random_between(&random, 3, 47);
        targets[i / 3].normal[i / 3 % 3] = i / 3 % 5 < 2 ? 1 : -1;
        targets[i / 3].facing = i / 3 % 4;
    }

    const hm_visibility_batch batch = {
        {voxels.base, 6, 55, -0.7F, 0.9F, 0.2F, 70}, (const float(*)[3])stations, STATIONS, targets, WORDS};
    for (hm_context **context = every_context(); *context; context++) {
        uint64_t rows[STATIONS * WORDS];
        int seen = 0;
        OK((*context)->backend->operations->test_visibility((*context)->backend, &map->grid, &batch, rows,
                                                            &test_error));
        for (int i = 0; i < STATIONS * TARGETS; i++) {
            const int expected =
                reference_visibility(&voxels, &batch.rule, &targets[i % TARGETS], stations[i / TARGETS]);
            REQUIRE(expected < 0 || expected == (int)(rows[i / 64] >> i % 64 & 1), "pair %d", i);
            seen += expected == 1;
        }
        REQUIRE(seen > 300, "%d", seen);
    }
}
