// Findings on simulated scenes.
#include "tests/support/scenes.h"

static void destroy_clusters(void *clusters) {
    hm_clusters_destroy(clusters);
}

static const hm_clusters *compared(const hm_map *model, const hm_map *map) {
    hm_clusters *clusters = NULL;
    OK(hm_compare(test_context(), model, map, NULL, &clusters, &test_error));
    return at_end(destroy_clusters, clusters);
}

enum { SCANS = 16 };

// The rays that end on what is in a box, or pass through it.
static int rays_into(const hm_box *box, const test_scan *scans) {
    int rays = 0;
    for (const test_scan *scan = scans; scan < scans + SCANS; scan++) {
        for (size_t i = 0; i < scan->points.count; i++) {
            double ray[3] = {scan->xyz[3 * i], scan->xyz[3 * i + 1], scan->xyz[3 * i + 2]}, enter = 0, leave = 1.02;
            hm_pose_rotate(&scan->pose, ray, ray);
            for (int axis = 0; axis < 3; axis++) {
                const double low = (box->min[axis] - scan->pose.position[axis]) / ray[axis];
                const double high = (box->max[axis] - scan->pose.position[axis]) / ray[axis];
                enter = fmax(enter, fmin(low, high));
                leave = fmin(leave, fmax(low, high));
            }
            rays += hm_is_finite(ray) && enter <= leave;
        }
    }
    return rays;
}

// A change that either round hardly saw may or may not be found.
Test(compare, finds_each_change_that_was_seen_once_and_nothing_else) {
    const hm_hall *before = test_hall(20, 14, 4, 0), *after = test_hall(20, 14, 4, 4);
    const test_scan *first = scan_hall(before, "ouster-os0", 1, SCANS),
                    *second = scan_hall(after, "ouster-os0", 2, SCANS);
    const hm_map *model = map_of(test_context(), 0.05, first, SCANS);
    const hm_clusters *clusters = compared(model, map_of(test_context(), 0.05, second, SCANS));
    size_t explained = 0;
    for (size_t i = 0; i < after->objects.count; i++) {
        const hm_hall_object *object = &after->objects.items[i];
        if (object->change_kind == HM_OBJECT_KEPT) {
            continue;
        }
        size_t found = 0;
        for (size_t j = 0; j < hm_clusters_count(clusters); j++) {
            const hm_cluster *cluster = hm_clusters_at(clusters, j);
            found += cluster->kind == (object->change_kind == HM_OBJECT_ADDED ? HM_EXCEEDING : HM_MISSING) &&
                     hm_box_holds(&object->bounds, cluster->centroid, 0.1);
        }
        const int rays = hm_min(rays_into(&object->bounds, first), rays_into(&object->bounds, second));
        REQUIRE(found == 1 || (found == 0 && rays < 300), "%s has %zu clusters from %d rays", object->name, found,
                rays);
        explained += found;
    }
    REQUIRE(explained >= 6 && explained == hm_clusters_count(clusters), "%zu of %zu clusters", explained,
            hm_clusters_count(clusters));
    REQUIRE(hm_clusters_count(
                compared(model, map_of(test_context(), 0.05, scan_hall(before, "ouster-os0", 3, SCANS), SCANS))) == 0);
}

static const hm_box room[] = {
    {{0, 0, 0}, {10, 8, 4}}, {{4.02, 3.02, 0}, {4.98, 4.48, 1.48}}, {{5.5, 3.5, 0}, {5.9, 4, 0.8}}};

static hm_map *room_map(const hm_box *boxes, size_t count, const double shift[3]) {
    test_scan scan =
        scan_scene(scene_of_boxes(boxes, count), preset("blk360"), 1200, 500, pose_at(1.5, 3.7, 1.1), count);
    for (int axis = 0; axis < 3; axis++) {
        scan.pose.position[axis] += shift[axis];
    }
    return map_of(test_context(), 0.05, &scan, 1);
}

static const double no_shift[3] = {0};

Test(compare, what_is_hidden_is_not_missing) {
    const hm_map *model = room_map((const hm_box[]){room[0], room[2]}, 2, no_shift), *map = room_map(room, 2, no_shift);
    const hm_clusters *clusters = compared(model, map);
    const hm_cluster *face = hm_clusters_at(clusters, 0);
    REQUIRE(hm_clusters_count(clusters) == 1 && face->kind == HM_EXCEEDING && !hm_clusters_at(clusters, 1));
    NEAR(face->min[0], 4, 0.051);
    NEAR(face->max[1] - face->min[1], 1.5, 0.051);
    NEAR(face->max[2], 1.5, 0.051);
    NEAR(face->centroid[1], 3.75, 0.03);
    NEAR(face->volume, 0.05 * 1.5 * 1.4, 0.01);
    REQUIRE(hm_clusters_at(compared(map, model), 0)->kind == HM_MISSING);
    REQUIRE(hm_clusters_count(compared(model, test_map(0.05))) == 0 && hm_clusters_count(compared(map, map)) == 0);
}

Test(compare, gives_the_same_report_in_survey_coordinates) {
    const double shift[3] = {500000, 5800000, 300.05};
    const hm_clusters *near = compared(room_map(room, 1, no_shift), room_map(room, 2, no_shift));
    const hm_clusters *far = compared(room_map(room, 1, shift), room_map(room, 2, shift));
    REQUIRE(hm_clusters_count(near) == 1 && hm_clusters_count(far) == 1 &&
            hm_clusters_at(near, 0)->voxels == hm_clusters_at(far, 0)->voxels);
    for (int axis = 0; axis < 3; axis++) {
        NEAR(hm_clusters_at(far, 0)->centroid[axis] - shift[axis], hm_clusters_at(near, 0)->centroid[axis], 1e-6);
    }
}

Test(compare, takes_regions_and_refuses_bad_options) {
    const hm_map *model = room_map(room, 1, no_shift), *map = room_map(room, 2, no_shift);
    hm_compare_options options = hm_default_compare_options();
    hm_clusters *clusters = NULL;
    options.ignore = &(hm_box){{3, 2, -1}, {6, 5, 2}};
    options.ignore_count = 1;
    OK(hm_compare(test_context(), model, map, &options, &clusters, &test_error));
    REQUIRE(hm_clusters_count(at_end(destroy_clusters, clusters)) == 0);
    const double hidden = hm_clusters_coverage(clusters), whole = hm_clusters_coverage(compared(map, map));
    REQUIRE(hidden < 0.97 * whole && whole > 0.8, "%g and %g", hidden, whole);
    options.missing_ratio = NAN;
    REFUSED(hm_compare(test_context(), model, map, &options, &clusters, &test_error), "missing_ratio");
}

Test(compare, checks_each_option_and_takes_corners_in_either_order) {
    const hm_map *model = room_map(room, 1, no_shift), *map = room_map(room, 2, no_shift);
    hm_clusters *clusters = NULL;
    hm_compare_options options = hm_default_compare_options();
    options.min_voxels = 0;
    REFUSED(hm_compare(test_context(), model, map, &options, &clusters, &test_error),
            "\"min_voxels\" must be a number from 1 to");

    hm_box boxes[HM_MAX_REGIONS + 1] = {{{6, 5, 2}, {3, 2, -1}}, {{0, 0, NAN}, {1, 1, 1}}};
    options = hm_default_compare_options();
    options.ignore = boxes;
    options.ignore_count = HM_COUNT_OF(boxes);
    REFUSED(hm_compare(test_context(), model, map, &options, &clusters, &test_error), "up to 64 boxes");
    options.ignore_count = 2;
    REFUSED(hm_compare(test_context(), model, map, &options, &clusters, &test_error), "\"ignore\": a box is");
    options.ignore_count = 1;
    OK(hm_compare(test_context(), model, map, &options, &clusters, &test_error));
    REQUIRE(hm_clusters_count(at_end(destroy_clusters, clusters)) == 0);
}

Test(compare, fields_beyond_the_size_of_older_options_get_their_defaults) {
    const hm_compare_options older = {.size = offsetof(hm_compare_options, exceeding_ratio),
                                      .min_voxels = 20,
                                      .missing_ratio = NAN,
                                      .ignore_count = 99};
    hm_clusters *clusters = NULL;
    OK(hm_compare(test_context(), room_map(room, 1, no_shift), room_map(room, 2, no_shift), &older, &clusters,
                  &test_error));
    REQUIRE(hm_clusters_count(at_end(destroy_clusters, clusters)) == 1);
}

// One far scan has rays on both sides of the post, whose hits in the model fill three voxels across.
Test(compare, a_post_that_sparse_rays_slip_past_is_not_missing) {
    const hm_box boxes[] = {{{0, 0, 0}, {30, 8, 4}}, {{26.5, 3.99, 0}, {26.57, 4.06, 2}}};
    const hm_scene *scene = scene_of_boxes(boxes, 2);
    const test_scan near = scan_scene(scene, preset("blk360"), 1200, 500, pose_at(24, 4, 1), 1);
    const hm_map *model = map_of(test_context(), 0.05, &near, 1);
    int slipped = 0;
    for (int i = 0; i < 6; i++) {
        const test_scan far = scan_scene(scene, preset("blk360"), 1400, 600, pose_at(1 + 0.001 * i, 4, 1), 2);
        const hm_map *map = map_of(test_context(), 0.05, &far, 1);
        slipped += state_at(map, 26.52, 4.02, 1) == HM_FREE;
        REQUIRE(hm_clusters_count(compared(model, map)) == 0);
    }
    REQUIRE(slipped > 0);
}
