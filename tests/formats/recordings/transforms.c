// Looking up poses in a tree of frames.
#include "formats/recordings/transforms.h"

#include "tests/support/support.h"

static void free_frames(void *frames) {
    hm_frames_free(frames);
}

static void add(hm_frames *frames, const char *parent, const char *child, bool is_static, hm_transform sample) {
    OK(hm_frames_add(frames, parent, child, is_static, &sample, &test_error));
}

// From time 100 to 300, the robot drives 4 m along x and turns left by a quarter. Its lidar is 1 m ahead of its base.
static hm_frames *driving_robot(void) {
    hm_frames *frames = at_end(free_frames, test_memory(sizeof *frames));
    add(frames, "map", "base", false, (hm_transform){300, {4, 0, 0}, {sqrt(0.5), 0, 0, sqrt(0.5)}});
    add(frames, "map", "base", false, (hm_transform){100, {0, 0, 0}, {1, 0, 0, 0}});
    add(frames, "base", "lidar", true, (hm_transform){0, {1, 0, 0}, {1, 0, 0, 0}});
    add(frames, "earth", "map", true, (hm_transform){0, {0, 0, 7}, {1, 0, 0, 0}});
    hm_frames_sort(frames);
    return frames;
}

Test(transforms, are_interpolated_along_the_chain) {
    hm_frame_lookup lookup;
    OK(hm_frames_look_up(driving_robot(), "map", "lidar", 200, &lookup, &test_error));
    REQUIRE(lookup.covers_time && lookup.has_moving_frame);
    NEAR(hm_distance(lookup.target_from_source.position, (const double[3]){2 + sqrt(0.5), sqrt(0.5), 0}), 0, 1e-12);
}

Test(transforms, are_never_extrapolated_unless_they_are_static) {
    const hm_frames *frames = driving_robot();
    const int64_t times[] = {99, 100, 300, 301};
    for (size_t i = 0; i < HM_COUNT_OF(times); i++) {
        hm_frame_lookup lookup;
        OK(hm_frames_look_up(frames, "map", "lidar", times[i], &lookup, &test_error));
        REQUIRE(lookup.covers_time == (times[i] >= 100 && times[i] <= 300));

        OK(hm_frames_look_up(frames, "lidar", "base", times[i], &lookup, &test_error));
        REQUIRE(lookup.covers_time && !lookup.has_moving_frame);
        NEAR(lookup.target_from_source.position[0], -1, 1e-12);
    }
}

Test(transforms, end_at_the_map_and_refuse_a_frame_outside_the_tree) {
    const hm_frames *frames = driving_robot();
    cr_assert_str_eq(hm_frames_fixed(frames, "lidar"), "map");
    cr_assert_str_eq(hm_frames_fixed(frames, "camera"), "camera");

    hm_frame_lookup lookup;
    REFUSED(hm_frames_look_up(frames, "camera", "lidar", 200, &lookup, &test_error), "they end at \"map\"");
}
