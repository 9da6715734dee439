// The scan operations of every back end against the plain reference, voxel for voxel.
#include "tests/support/scan_reference.h"
#include "tests/support/scenes.h"

enum { EDGE = 96 };

typedef struct trial {
    hm_scan_frame frame;
    hm_clearing_rule rule;
    hm_points points;
    hm_ray_span *spans;
    size_t span_count;
} trial;

// A room with boxes in it, scanned with holes and bad points, into unaligned records of an odd size.
static hm_points random_points(hm_random *random) {
    hm_box boxes[14] = {{{-3.4, -2.2, -1}, {2.9, 6, 2.5}}};
    for (size_t i = 1; i < HM_COUNT_OF(boxes); i++) {
        for (int axis = 0; axis < 3; axis++) {
            boxes[i].min[axis] = hm_random_between(random, -3, 3);
            boxes[i].max[axis] = boxes[i].min[axis] + hm_random_between(random, 0.02, 0.9);
        }
    }
    hm_sensor sensor = preset(hm_random_below(random, 2) ? "blk360" : "ouster-os0");
    sensor.min_range = 0.05;
    const test_scan scan = scan_scene(scene_of_boxes(boxes, HM_COUNT_OF(boxes)), sensor, 300,
                                      40 + hm_random_below(random, 100), hm_pose_identity(), 1);

    const bool is_packed = hm_random_below(random, 2);
    hm_points points = is_packed ? scan.points : (hm_points){NULL, scan.points.count, 19, {13, 1, 6}};
    char *records = (char *)test_memory(points.count * points.step + 1) + 1;
    for (size_t i = 0; i < 3 * points.count; i++) {
        const float bad[] = {NAN, INFINITY, 0, 1e30F, 500};
        const size_t point = i / 3;
        const float value = point % 2003 < 5 ? bad[point / 2003 % HM_COUNT_OF(bad)] : scan.xyz[i];
        memcpy(records + point * points.step + points.offsets[i % 3], &value, sizeof value);
    }
    points.data = records;
    return points;
}

// Any stretch of one ray in five, so that they end before and beyond what the cube has passed.
static void choose_spans(trial *scan, hm_random *random) {
    scan->spans = test_memory(scan->points.count * sizeof *scan->spans);
    for (size_t i = 0; i < scan->points.count; i += 5) {
        const hm_located_point point =
            hm_locate_point(&scan->frame, hm_point_coordinate(&scan->points, i, 0),
                            hm_point_coordinate(&scan->points, i, 1), hm_point_coordinate(&scan->points, i, 2));
        if (point.point_class <= HM_POINT_CLIPPED) {
            const float from = (float)hm_random_between(random, 0, 0.7);
            scan->spans[scan->span_count++] = hm_span_of_ray(&scan->frame, point.ray, from, from + 0.3F);
        }
    }
}

static trial random_trial(hm_key anchor, hm_random *random) {
    const hm_pose turn = hm_pose_from_angles((const double[3]){0}, hm_random_normal(random, 0.3),
                                             hm_random_normal(random, 0.3), hm_random_normal(random, 2));
    const bool is_aligned = hm_random_below(random, 4) == 0; // voxels then lie exactly on the edges between faces
    trial made = {.frame = {.anchor = anchor,
                            .min_range = 2,
                            .max_range = 38,
                            .budget_bytes = UINT64_MAX,
                            .cube_size = 64 * (1 + (int)hm_random_below(random, 3))},
                  .points = random_points(random)};
    for (int axis = 0; axis < 3; axis++) {
        made.frame.voxel[axis] = (int)hm_random_below(random, 9);
        made.frame.fraction[axis] = is_aligned ? 0.5F : (float)hm_random_below(random, 1024) / 1024;
        for (int column = 0; column < 3; column++) {
            made.frame.voxels_from_sensor[axis][column] = (float)(10 * turn.rotation[axis][column]);
        }
        made.rule.squared_ranges[axis] = (int32_t)hm_random_between(random, 500 >> 2 * axis, 1200 >> 2 * axis);
    }

    made.frame.limits = (hm_scan_limits){.are_set = hm_random_below(random, 2) == 0,
                                         .hall_low = {-20, -30, -7},
                                         .hall_high = {25, 18, 20},
                                         .slack = 2,
                                         .body_low = {-1, -1, -0.4F},
                                         .body_high = {0, 1.5F, 0},
                                         .sector_axis = {0.6F, 0.8F},
                                         .sector_cosine = 0.9F,
                                         .sector_range = 2.5F};

    made.rule.bridged_angle = (float)hm_random_between(random, 0.04, 0.2);
    made.rule.half_width[0] = (float)hm_random_between(random, 0.5, 1.2);
    made.rule.half_width[1] = (float)hm_random_between(random, 0, 0.01);
    made.rule.overshoot[0] = (float)hm_random_between(random, 0.5, 2);
    made.rule.overshoot[2] = (float)hm_random_between(random, 0, 0.002);
    made.rule.weights = (hm_weights){.hit = 4, .proof = {1, 2, 4}, .start = HM_LEVEL_SEEN};
    made.rule.weights.pierces = hm_random_below(random, 3) > 0;
    made.rule.weights.crossing_passes = hm_random_below(random, 4) == 0;
    made.rule.squared_near_range = (int32_t)hm_random_below(random, 2) * 150;
    choose_spans(&made, random);
    return made;
}

// In two batches.
static hm_scan_measurement locate_and_measure(hm_backend *backend, const trial *scan) {
    hm_points part = scan->points;
    part.count = scan->points.count / 3;
    OK(backend->operations->begin_scan(backend, &scan->frame, &test_error));
    OK(backend->operations->add_points(backend, &part, 0, &test_error));
    part.data = (const char *)part.data + part.count * part.step;
    part.count = scan->points.count - part.count;
    OK(backend->operations->add_points(backend, &part, 0, &test_error));

    hm_scan_measurement measurement;
    OK(backend->operations->measure_scan(backend, &measurement, &test_error));
    return measurement;
}

static void insert(hm_context *context, hm_map *map, const trial *scan) {
    locate_and_measure(context->backend, scan);
    if (scan->frame.clearing == HM_BY_DEPTH) {
        OK(context->backend->operations->add_crossings(context->backend, scan->spans, scan->span_count, &test_error));
    }

    hm_updates updates;
    OK(context->backend->operations->sweep_scan(context->backend, &map->grid, &scan->rule, &updates, &test_error));
    OK(hm_grid_reserve(&map->grid, &updates, UINT64_MAX, &test_error));
    hm_grid_apply(&map->grid, &updates, context->pool);
    if (context->backend->operations->commit_scan) {
        context->backend->operations->commit_scan(context->backend, &map->grid);
    }
}

static void require_same(hm_context *context, hm_map *map, const block *expected, const char *digest) {
    const hm_tree tree = hm_grid_tree(&map->grid);
    if (strcmp(digest_of(map), digest) != 0) {
        FOR_EACH_VOXEL(expected) {
            const uint32_t state = hm_tree_voxel(&tree, expected->base, x, y, z);
            REQUIRE(state == block_voxel(expected, x, y, z), "%s has %u at %d %d %d, not %u", context->backend->name,
                    state, x, y, z, block_voxel(expected, x, y, z));
        }
        REQUIRE(false, "%s differs outside the block", context->backend->name);
    }
}

Test(scan, changes_every_voxel_as_the_reference_does) {
    for (uint64_t seed = 0; seed < 4; seed++) {
        hm_random random = hm_random_stream(seed, 4);
        const hm_key anchor = {-1, (int32_t)seed * 900000, 3};
        const block before = seed % 2 ? random_block(anchor, EDGE, &random) : new_block(anchor, EDGE),
                    expected = new_block(anchor, EDGE);
        memcpy(expected.voxels, before.voxels, (size_t)EDGE * EDGE * EDGE);

        trial scans[3];
        for (size_t i = 0; i < HM_COUNT_OF(scans); i++) {
            scans[i] = random_trial(anchor, &random);
            reference_insert(&expected, &scans[i].frame, &scans[i].rule, &scans[i].points, scans[i].spans,
                             scans[i].span_count);
        }

        size_t cleared = 0;
        FOR_EACH_VOXEL(&expected) {
            cleared += block_voxel(&expected, x, y, z) & HM_VOXEL_FREE &&
                       block_voxel(&expected, x, y, z) != block_voxel(&before, x, y, z);
        }
        REQUIRE(cleared > 10000, "the trial clears only %zu voxels", cleared);

        const char *digest = digest_of(map_of_block(&expected));
        for (hm_context **context = every_context(); *context; context++) {
            hm_map *map = map_of_block(&before);
            for (size_t i = 0; i < HM_COUNT_OF(scans); i++) {
                insert(*context, map, &scans[i]);
            }
            require_same(*context, map, &expected, digest);
        }
    }
}

// The angle from a probe to the nearest ray, by trying every texel within its reach.
static double reference_gap(const uint16_t *cube, int size, int probe) {
    const double at[2] = {hm_probe_position(size, probe, 0), hm_probe_position(size, probe, 1)},
                 scale = size * 7.0 / 16;
    const double from[3] = {at[0] - size / 2.0, at[1] - size / 2.0, scale}, zero[3] = {0};
    const int face = probe / (HM_PROBES / 6);
    double nearest = INFINITY;
    for (int v = hm_max((int)at[1] - HM_PROBE_REACH, 0); v <= hm_min((int)at[1] + HM_PROBE_REACH, size - 1); v++) {
        for (int u = hm_max((int)at[0] - HM_PROBE_REACH, 0); u <= hm_min((int)at[0] + HM_PROBE_REACH, size - 1); u++) {
            const double to[3] = {u + 0.5 - size / 2.0, v + 0.5 - size / 2.0, scale};
            if (cube[(face * size + v) * size + u] != HM_NO_RAY) {
                const double cosine = (from[0] * to[0] + from[1] * to[1] + from[2] * to[2]) / hm_distance(from, zero) /
                                      hm_distance(to, zero);
                nearest = fmin(nearest, acos(fmin(cosine, 1)));
            }
        }
    }
    return nearest;
}

Test(scan, counts_its_points_and_finds_the_nearest_rays) {
    hm_random random = hm_random_stream(5, 0);
    trial scan = random_trial((hm_key){0, 0, 0}, &random);
    scan.frame.cube_size = 320;
    uint64_t point_classes[HM_POINT_CLASSES] = {0};
    for (size_t i = 0; i < scan.points.count; i++) {
        point_classes[hm_locate_point(&scan.frame, hm_point_coordinate(&scan.points, i, 0),
                                      hm_point_coordinate(&scan.points, i, 1), hm_point_coordinate(&scan.points, i, 2))
                          .point_class]++;
    }

    const uint16_t *cube = reference_draw(&scan.frame, &scan.points);
    const hm_scan_measurement first = locate_and_measure(test_context()->backend, &scan);
    REQUIRE(memcmp(first.point_classes, point_classes, sizeof point_classes) == 0 && point_classes[HM_POINT_ZERO] &&
            point_classes[HM_POINT_TOO_FAR]);
    for (int probe = 0; probe < HM_PROBES; probe++) {
        const double expected = reference_gap(cube, 320, probe);
        REQUIRE(first.gaps[probe] == expected || fabs(first.gaps[probe] / expected - 1) < 0.12, "probe %d: %g, not %g",
                probe, first.gaps[probe], expected);
    }

    for (hm_context **context = every_context(); *context; context++) {
        const hm_scan_measurement measurement = locate_and_measure((*context)->backend, &scan);
        REQUIRE(memcmp(measurement.point_classes, point_classes, sizeof point_classes) == 0);
        for (int probe = 0; probe < HM_PROBES; probe++) {
            REQUIRE(measurement.gaps[probe] == first.gaps[probe]);
        }
    }
}

Test(scan, marks_more_bricks_than_its_first_table_holds) {
    enum { POINTS = 60000 };
    hm_random random = hm_random_stream(6, 0);
    float *xyz = test_memory(sizeof(float[POINTS][3]));
    for (size_t i = 0; i < (size_t)3 * POINTS; i++) {
        xyz[i] = ((float)hm_random_below(&random, 500) - 249.5F) / 10;
    }
    const test_scan scan = {preset("ouster-os0"), hm_pose_identity(), xyz, hm_packed_points(xyz, POINTS)};
    for (hm_context **context = every_context(); *context; context++) {
        hm_map *map = test_map(0.1);
        REQUIRE(insert_scan(*context, map, &scan).used == POINTS);
        for (size_t i = 0; i < POINTS; i++) {
            REQUIRE(state_at(map, xyz[3 * i], xyz[3 * i + 1], xyz[3 * i + 2]) == HM_OCCUPIED);
        }
    }
}

// What a probe must say of a voxel with this packed observation.
static int observation_of(uint32_t packed, const hm_weights *weights) {
    const hm_layer layer = hm_uniform_layer(packed);
    const hm_layer_observation seen = hm_unpack_observation(&layer);
    if (seen.hit) {
        return HM_OBSERVATION_HIT;
    }
    if (seen.passed) {
        return seen.within[0] || seen.crossed ? HM_OBSERVATION_EMPTY : HM_OBSERVATION_PASSED;
    }
    if (seen.crossed && weights->crossing_passes) {
        return HM_OBSERVATION_EMPTY;
    }
    return seen.crossed || seen.pierced ? HM_OBSERVATION_CROSSED : HM_OBSERVATION_NONE;
}

Test(scan, probes_tell_what_it_did_to_each_voxel) {
    for (uint64_t seed = 0; seed < 3; seed++) {
        hm_random random = hm_random_stream(seed, 9);
        trial scan = random_trial((hm_key){2, -3, 0}, &random);
        scan.frame.clearing = seed == 2 ? HM_BY_RAYS : HM_BY_DEPTH;
        scan.rule.weights.keeps_observation = true;
        scan.rule.weights.pierces = seed == 0;
        scan.rule.weights.crossing_passes = seed == 1;

        const block span = {.edge = EDGE};
        hm_probe *probes = test_memory(sizeof(hm_probe[EDGE][EDGE][EDGE]));
        uint8_t *observations = test_memory(sizeof(uint8_t[EDGE][EDGE][EDGE]));
        size_t count = 0, seen[HM_OBSERVATION_CROSSED + 1] = {0};
        FOR_EACH_VOXEL(&span) {
            probes[count] = (hm_probe){{x, y, z}};
            count += hm_random_below(&random, 20) == 0;
        }

        for (hm_context **context = every_context(); *context; context++) {
            hm_map *map = test_map(0.1);
            insert(*context, map, &scan);
            OK((*context)->backend->operations->probe_scan((*context)->backend, probes, count, observations,
                                                           &test_error));
            const hm_tree tree = hm_grid_tree(&map->grid);
            for (size_t i = 0; i < count; i++) {
                const uint32_t state = hm_tree_voxel(&tree, scan.frame.anchor, probes[i].offsets[0],
                                                     probes[i].offsets[1], probes[i].offsets[2]);
                REQUIRE(observations[i] == observation_of(state, &scan.rule.weights));
                seen[observations[i]]++;
            }
        }
        REQUIRE(seen[HM_OBSERVATION_HIT] && seen[HM_OBSERVATION_PASSED] && seen[HM_OBSERVATION_EMPTY]);
        REQUIRE(seed > 0 || seen[HM_OBSERVATION_CROSSED]);
    }
}
