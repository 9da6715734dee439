// Mapping with corrected and refined poses: tables of them, checkpoints, pipes and continued maps.
#include "host/pipeline/mapping/mapping.h"

#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "host/pipeline/mapping/build_map.h"
#include "host/pipeline/mapping/resume.h"
#include "tests/support/surveys.h"

enum { STATIONS = 4 };

static const char *rough_survey(void) {
    return survey_folder("scans", with_pose_errors(station_scans(STATIONS), STATIONS, 1, 0.2, 0.02), STATIONS);
}

typedef struct corrector {
    int calls;
    size_t points;
    double shift;
} corrector;

static hm_status shift_pose(void *user, const hm_survey_scan *scan, const hm_points *points, hm_pose *pose,
                            hm_error *error) {
    (void)scan;
    (void)error;
    corrector *state = user;
    state->calls++;
    state->points = points->count;
    pose->position[0] += state->shift;
    return HM_OK;
}

static const char *digest_with(corrector *state, const char *scan, const char *cloud) {
    hm_mapping mapping = {.context = test_context(),
                          .map = test_map(0.1),
                          .correct_pose = state ? shift_pose : NULL,
                          .correct_pose_user = state};
    OK(hm_survey_insert(&mapping, &(hm_survey){.paths = WORDS(scan, cloud), .path_count = 2}, &test_error));
    return digest_of(mapping.map);
}

Test(mapping, lets_its_caller_correct_the_poses_of_scans_that_have_an_origin) {
    test_scan scan = scan_scene(test_hall(12, 8, 1, 0)->scene, preset("ouster-os0"), 1024, 160, pose_at(2, 4, 1), 1);
    const char *given = scan_file("given.pcd", &scan), *cloud = scratch_text("cloud.xyz", "1 2 3\n4 5 6\n");
    scan.pose.position[0] += 0.5;

    corrector idle = {0}, shifting = {.shift = 0.5};
    CONTAINS(digest_with(&idle, given, cloud), digest_with(NULL, given, cloud));
    REQUIRE(idle.calls == 1 && idle.points == scan.points.count);
    CONTAINS(digest_with(&shifting, given, cloud), digest_with(NULL, scan_file("shifted.pcd", &scan), cloud));
}

Test(mapping, writes_poses_that_give_the_same_map_past_files_that_cannot_be_read) {
    const char *folder = rough_survey(), *table = scratch("poses.csv"), *map = scratch("map.h5");
    scratch_text("scans/1b, \"bad\".pcd", "VERSION 0.7\n");
    scratch_text("scans/9.pcd", "VERSION 0.7\n");
    REQUIRE(rename(scratch("scans/2.pcd"), scratch("scans/2; \"a,b\".pcd")) == 0);
    const cJSON *refined =
        answer_of(WORDS("map", folder, "--keep-going", "--refine-poses", "--write-poses", table, "-o", map));
    REQUIRE(length_of(refined, "skipped") == 2 && number_of(refined, "aligned_scans") == STATIONS);
    CONTAINS(file_contents(table, NULL), "x,y,z,qx,qy,qz,qw,residual,moved,turned,status,file\n");
    CONTAINS(text_of(answer_of(WORDS("map", folder, "--keep-going", "--poses", table, "-o", map)), "digest"),
             text_of(refined, "digest"));

    hm_poses poses = {0};
    REFUSED(hm_poses_read(table, &poses, &test_error), "left out");
    hm_array_free(&poses);
}

Test(mapping, writes_poses_that_move_points_which_are_in_the_hall_already) {
    const test_scan *truths = station_scans(2);
    test_scan *scans = with_pose_errors(truths, 2, 1, 0.2, 0.02);
    for (int i = 0; i < 2; i++) {
        for (float *xyz = scans[i].xyz; xyz < scans[i].xyz + 3 * scans[i].points.count; xyz += 3) {
            double point[3] = {xyz[0], xyz[1], xyz[2]};
            hm_pose_apply(&scans[i].pose, point, point);
            memcpy(xyz, (const float[3]){(float)point[0], (float)point[1], (float)point[2]}, sizeof(float[3]));
        }
    }

    const char *folder = survey_folder("scans", scans, 2), *table = scratch("poses.csv"), *map = scratch("map.h5");
    const cJSON *refined =
        answer_of(WORDS("map", folder, "--points-in", "world", "--refine-poses", "--write-poses", table, "-o", map));
    NEAR(worst_refined_error(refined, truths, 2), 0, 0.01);
    CONTAINS(text_of(answer_of(WORDS("map", folder, "--points-in", "world", "--poses", table, "-o", map)), "digest"),
             text_of(refined, "digest"));
}

Test(mapping, refuses_to_write_poses_without_refining_or_over_an_input) {
    const char *scan = scan_file("a.pcd", station_scans(1)), *poses = scratch_text("poses.txt", "0 1 2 3 0 0 0 1\n");
    const char *map = scratch("map.h5");
    require_failure(2, "add --refine-poses", WORDS("map", scan, "--write-poses", scratch("poses.csv"), "-o", map));
    for (const char *const *path = WORDS(scan, poses, map); *path; path++) {
        require_failure(1, "a name of its own",
                        WORDS("map", scan, "--poses", poses, "--refine-poses", "--write-poses", *path, "-o", map));
    }
}

static void keep_warning(void *user, const char *message) {
    *(const char **)user = formatted("%s", message);
}

static void delete_json(void *json) {
    cJSON_Delete(json);
}

static const cJSON *built_map(const hm_build_map_options *options) {
    cJSON *answer = at_end(delete_json, cJSON_CreateObject());
    OK(hm_build_map(test_context(), options, answer, &test_error));
    return answer;
}

Test(mapping, has_all_refined_poses_after_a_resume) {
    const char *folder = rough_survey(), *warning = "", *paths[STATIONS];
    for (int i = 0; i < STATIONS; i++) {
        paths[i] = formatted("%s/%d.pcd", folder, i);
    }
    const hm_build_map_options options = {
        .survey = {.paths = paths, .path_count = STATIONS, .options.warnings = {keep_warning, &warning}},
        .output = scratch("map.h5"),
        .resolution = 0.1,
        .checkpoint_seconds = 1e6,
        .filter = hm_default_scan_filter(),
        .refines_poses = true};
    const cJSON *whole = built_map(&options);

    // A run that gets only as far as the second scan.
    hm_survey survey = options.survey, half = survey;
    half.path_count = 2;
    hm_mapping mapping = {
        .context = test_context(), .map = test_map(0.1), .filter = &options.filter, .refines_poses = true};
    hm_resume resume;
    OK(hm_mapping_adjust(&mapping, &survey, &test_error));
    OK(hm_resume_begin(&resume, &mapping, &survey, options.output, 0, &test_error));
    OK(hm_survey_insert(&mapping, &half, &test_error));
    hm_mapping_free(&mapping);

    const cJSON *resumed = built_map(&options);
    CONTAINS(warning, "resuming after scan 2");
    CONTAINS(text_of(resumed, "digest"), text_of(whole, "digest"));
    REQUIRE(length_of(resumed, "refined") == STATIONS &&
            cJSON_Compare(hm_json_member(resumed, "refined"), hm_json_member(whole, "refined"), true));
}

// Makes a named pipe, to which a child process writes a file once.
static const char *pipe_of(const char *file) {
    size_t size = 0;
    const char *bytes = file_contents(file, &size), *path = formatted("%s.pipe", file);
    REQUIRE(mkfifo(path, 0600) == 0);
    if (fork() == 0) {
        alarm(60);
        FILE *pipe = fopen(path, "w");
        _exit(pipe && fwrite(bytes, 1, size, pipe) == size && fclose(pipe) == 0 ? 0 : 1);
    }
    return path;
}

Test(mapping, refines_scans_and_poses_that_come_through_pipes) {
    const test_scan *truths = station_scans(2), *given = with_pose_errors(truths, 2, 1, 0.1, 0.01);
    const char *first = scan_file("a.pcd", &given[0]), *second = scan_file("b.pcd", &given[1]),
               *map = scratch("map.h5");
    const outcome run = run_program(WORDS("map", first, pipe_of(second), "--refine-poses", "-o", map, "--json"));
    CONTAINS(run.err, "a pipe cannot be read twice");
    NEAR(worst_refined_error(parsed(run.out), truths, 2), 0, 0.01);

    OK(hm_poses_write(scratch("poses.txt"), (const hm_pose[]){given[0].pose, given[1].pose}, 2, &test_error));
    const cJSON *answer =
        answer_of(WORDS("map", first, second, "--poses", pipe_of(scratch("poses.txt")), "--refine-poses", "-o", map));
    NEAR(worst_refined_error(answer, truths, 2), 0, 0.01);
    REQUIRE(wait(NULL) > 0 && wait(NULL) > 0);
}

Test(mapping, continues_a_map_with_rough_poses_or_none_whether_or_not_it_was_refined) {
    const test_scan *truths = station_scans(STATIONS);
    test_scan *later = with_pose_errors(truths + 2, 2, 0, 0.2, 0.02);
    later[1].pose = hm_pose_identity();
    const char *before = survey_folder("before", truths, 2), *after = survey_folder("after", later, 2);

    for (int was_refined = 0; was_refined < 2; was_refined++) {
        const char *map = scratch(formatted("%d.h5", was_refined));
        answer_of(
            WORDS("map", before, "--resolution", "0.05", was_refined ? "--refine-poses" : "--keep-going", "-o", map));
        const cJSON *answer = answer_of(WORDS("map", after, "--continue", "--refine-poses", "-o", map));
        NEAR(worst_refined_error(answer, truths + 2, 2), 0, 0.02);
        CONTAINS(text_of(answer, "frame_held_by"), "map");

        const hm_odometry *odometry = &loaded_map(map)->odometry;
        REQUIRE(number_of(answer, "scans") == STATIONS && odometry->surfels.rows.count > 1000 &&
                odometry->drifts.count == 1);
    }
}
