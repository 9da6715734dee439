// Comparing two sides whose frames are not quite, or not at all, the same.
#include "formats/io/output.h"
#include "tests/support/twins.h"

static const hm_box room[] = {{{-7, -4.5, 0}, {7, 4.5, 3}},
                              {{-4, 2, 0}, {-2.5, 3, 2}},
                              {{3, -3.5, 0}, {5, -2.5, 1.5}},
                              {{-1, -4.5, 0}, {0, -3.5, 3}},
                              {{1, 2, 0}, {2, 2.8, 1.2}}};

// Only the second visit has the room's last box.
static const char *visit(const char *name, bool is_second, hm_pose frame) {
    const hm_scene *scene = scene_of_boxes(room, HM_COUNT_OF(room) - !is_second);
    OK(hm_make_folder(scratch(name), &test_error));
    for (int i = 0; i < 3; i++) {
        test_scan scan = scan_scene(scene, preset("blk360"), 600, 250, pose_at(4 * i - 4, is_second * 0.5, 1.4),
                                    (is_second ? 3U : 0U) + (uint64_t)i);
        scan.pose = hm_pose_multiply(&frame, &scan.pose);
        scan_file(formatted("%s/%d.pcd", name, i), &scan);
    }
    return scratch(name);
}

static hm_pose frame_at(double x, double y, double z, double yaw) {
    return hm_pose_from_angles((const double[3]){x, y, z}, 0, 0, yaw);
}

static const char *snapshot_of(const char *folder) {
    const char *path = formatted("%s.h5", folder);
    answer_of(WORDS("map", folder, "--sensor", "blk360", "--resolution", "0.05", "-o", path));
    return path;
}

// Requires the new box, in the model's frame, and nothing else. Returns the alignment.
static const cJSON *require_only_the_change(const cJSON *answer, const char *frames) {
    const cJSON *alignment = hm_json_member(answer, "alignment");
    CONTAINS(text_of(alignment, "frames"), frames);
    REQUIRE(length_of(answer, "clusters") == 1, "%d clusters", length_of(answer, "clusters"));
    NEAR(gap_to(hm_json_member(hm_json_member(answer, "clusters")->child, "centroid"), &room[4]), 0, 0.05);
    return alignment;
}

#define SETTINGS "--sensor", "blk360", "--resolution", "0.05"

Test(frames, measures_an_agreement_and_corrects_a_small_offset_unless_told_not_to) {
    const char *model = snapshot_of(visit("before", false, hm_pose_identity()));
    const cJSON *alignment = require_only_the_change(
        answer_of(WORDS("compare", model, visit("same", true, hm_pose_identity()), SETTINGS)), "agree");
    NEAR(number_of(alignment, "shift"), 0, 0.01);

    const char *nudged = visit("nudged", true, frame_at(0.2, -0.1, 0.04, 0.01));
    const char *const sides[] = {nudged, snapshot_of(nudged)};
    for (size_t i = 0; i < HM_COUNT_OF(sides); i++) {
        alignment = require_only_the_change(answer_of(WORDS("compare", model, sides[i], SETTINGS)), "corrected");
        NEAR(coordinate_of(alignment, "transform", 0), -0.199, 0.01);
        NEAR(number_of(alignment, "turn"), 0.01, 0.001);
    }
    CONTAINS(run_program(WORDS("report", sides[1], "--model", model, "-o", scratch("plan.png"))).out,
             "the map was moved by 0.2");

    const outcome kept = run_program(WORDS("compare", model, sides[1], "--keep-poses", "--json"));
    CONTAINS(kept.err, "the frames differ");
    CONTAINS(text_of(hm_json_member(parsed(kept.out), "alignment"), "frames"), "differ");
    const cJSON *as_they_lie = parsed(kept.out);
    REQUIRE(length_of(as_they_lie, "clusters") > 1 || number_of(as_they_lie, "largest_tolerance") > 0.15);
}

Test(frames, refuses_frames_that_differ_and_aligns_them_when_asked) {
    const char *model = snapshot_of(visit("before", false, hm_pose_identity()));

    // A half turn leaves the room's shell in place, and the last is nowhere near the model.
    const hm_pose frames[] = {frame_at(1.5, 0, 0, 0), frame_at(0, 0, 0, HM_PI), frame_at(4e5, 5e6, 300, 2)};
    for (size_t i = 0; i < HM_COUNT_OF(frames); i++) {
        const char *moved = visit(formatted("moved%zu", i), true, frames[i]);
        require_failure(1, "add --align", WORDS("compare", model, moved, SETTINGS));
        require_only_the_change(answer_of(WORDS("compare", model, moved, "--align", SETTINGS)), "corrected");
    }
}

Test(frames, aligns_a_snapshot_with_a_twin_and_takes_a_transform_for_it) {
    const named_box twin[] = {{"room", room[0]}, {"cabinet", room[1]}, {"press", room[2]}, {"pillar", room[3]}};
    const char *layout = layout_of_boxes(twin, HM_COUNT_OF(twin));
    const char *map = snapshot_of(visit("after", true, frame_at(-20, 8, 1.3, 1)));
    require_only_the_change(answer_of(WORDS("compare", layout, map, "--align")), "corrected");

    answer_of(WORDS("register", layout, map, "-o", scratch("pose.txt")));
    require_only_the_change(answer_of(WORDS("compare", layout, map, "--transform", scratch("pose.txt"))), "agree");
}

// Scans the surroundings with the object at two places along x, and requires that it is not taken for an offset.
static void require_the_move_stays(hm_box surroundings, hm_box object, double move, double stations_y) {
    const char *folders[2] = {scratch("before"), scratch("after")};
    for (int side = 0; side < 2; side++) {
        hm_box boxes[] = {surroundings, object};
        boxes[1].min[0] += side * move;
        boxes[1].max[0] += side * move;
        OK(hm_make_folder(folders[side], &test_error));
        for (int i = 0; i < 4; i++) {
            const hm_pose station = pose_at(i % 2 ? 5 : -4, i / 2 ? stations_y : -stations_y, 2.5);
            const test_scan scan = scan_scene(scene_of_boxes(boxes, 2), preset("blk360"), 600, 250, station,
                                              (uint64_t)side * 4 + (uint64_t)i);
            scan_file(formatted("%s/%d.pcd", side ? "after" : "before", i), &scan);
        }
    }

    const outcome done = run_program(WORDS("compare", folders[0], folders[1], "--resolution", "0.1", "--json"));
    REQUIRE(done.status == 0, "%s", done.err);
    const char *frames = text_of(hm_json_member(parsed(done.out), "alignment"), "frames");
    REQUIRE(strcmp(frames, "agree") == 0 || strstr(done.err, "or what both sides show has moved"), "%s", frames);
    REQUIRE(length_of(parsed(done.out), "clusters") > 0);
}

// A move of the frame would explain these scans as well as the move of the object.
Test(frames, does_not_explain_away_a_large_machine_on_an_open_floor) {
    require_the_move_stays((hm_box){{-9, -9, -0.2}, {9, 9, 0}}, (hm_box){{-2.2, -1.5, 0}, {2.2, 1.5, 2}}, 1.2, 4);
}

Test(frames, does_not_explain_away_the_only_box_in_a_corridor) {
    require_the_move_stays((hm_box){{-200, -2, 0}, {200, 2, 3}}, (hm_box){{-0.6, -0.8, 0}, {0.6, 0.8, 1.8}}, 0.3, 1);
}

Test(frames, compares_with_a_twin_of_one_machine_that_has_gone) {
    const named_box machine = {"lathe", {{1, -1.5, 0}, {4, 0, 1.5}}};
    const cJSON *answer =
        answer_of(WORDS("compare", layout_of_boxes(&machine, 1), visit("after", true, hm_pose_identity()), SETTINGS));
    REQUIRE(length_of(answer, "clusters") == 1);
}
