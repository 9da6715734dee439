// Correcting all poses of a drive, against a model and against itself, and what `compare` makes of that.
#include "host/analysis/drift/survey_drift.h"
#include "tests/support/clouds.h"
#include "tests/support/program.h"
#include "tests/support/recordings.h"

enum { SWEEPS = 60 };

static const hm_box furniture[] = {{{2, 3, 0}, {3.2, 4, 1.5}},
                                   {{6, -3, 0}, {6.8, -2.5, 2}},
                                   {{9, 2, 0}, {10, 3.5, 1}},
                                   {{4, -2, 0}, {4.8, -1.2, 1.2}}};
static const double speed = 1.5, turn_rate = 0.2;

// The last box is there only if the hall has changed.
static const char *record(const char *name, bool has_changed) {
    const test_drive drive = {
        .speed = speed,
        .turn_rate = turn_rate,
        .sweeps = SWEEPS,
        .columns = 360,
        .rows = 24,
        .boxes = furniture,
        .box_count = HM_COUNT_OF(furniture) - !has_changed,
        .noise = 0.015,
        .is_instant = true,
        .field = {.name = "intensity", .type = {HM_SCALAR_FLOAT, sizeof(float), false}, .unit = 1}};
    return record_drive(name, &drive);
}

// As record_drive drives.
static hm_pose true_pose(int sweep) {
    const double time = 0.2 + sweep * TEST_SWEEP_SECONDS;
    return hm_pose_from_angles((const double[3]){speed * time, 0, 1}, 0, 0, 0.3 + turn_rate * time);
}

// The error makes whole periods and is symmetric in time, so it has no rigid motion of the whole drive in it.
static hm_pose wandering_pose(int sweep, double size) {
    const double phase = 2 * HM_PI * (sweep + 0.5) / SWEEPS;
    const hm_correction error = {{0.08 * size * cos(phase), 0.08 * size * cos(2 * phase), 0.02 * size * cos(phase)},
                                 {0.002 * size * cos(2 * phase), 0, 0.015 * size * sin(phase)}};
    const hm_pose truth = true_pose(sweep);
    return hm_correction_apply(&error, &truth);
}

static const char *poses_file(const char *name, double size) {
    FILE *file = fopen(scratch(name), "w");
    REQUIRE(file);
    for (int sweep = 0; sweep < SWEEPS; sweep++) {
        const hm_pose pose = wandering_pose(sweep, size);
        for (int row = 0; row < 3; row++) {
            const double *turn = pose.rotation[row];
            fprintf(file, "%.12f %.12f %.12f %.12f%c", turn[0], turn[1], turn[2], pose.position[row], " \n"[row == 2]);
        }
    }
    REQUIRE(fclose(file) == 0);
    return scratch(name);
}

static void free_drift(void *drift) {
    hm_survey_drift_free(drift);
}

static const hm_survey_drift *drift_of(hm_context *context, const char *path, double size,
                                       const hm_drift_reference *reference) {
    const hm_survey survey = {.paths = &path, .path_count = 1, .poses_path = poses_file("poses.txt", size)};
    const hm_survey_drift_request request = {.survey = &survey, .resolution = 0.05, .reference = reference};
    hm_survey_drift *drift = at_end(free_drift, test_memory(sizeof *drift));
    OK(hm_survey_drift_measure(context, &request, drift, &test_error));
    REQUIRE(drift->tracks.count == 1 && drift->tracks.items[0].report.scans == SWEEPS);
    return drift;
}

// The last sweep comes after the last measurement, and so only holds its correction.
static void require_true_poses(const hm_survey_drift *drift, double metres, double radians) {
    for (int sweep = 0; sweep < SWEEPS - 1; sweep++) {
        const hm_pose given = wandering_pose(sweep, 1), truth = true_pose(sweep);
        const hm_pose used = hm_survey_drift_pose(drift, (uint64_t)sweep, &given);
        NEAR(hm_distance(used.position, truth.position), 0, metres);
        NEAR(hm_distance(used.rotation[0], truth.rotation[0]), 0, radians);
    }
}

Test(survey_drift, is_interpolated_between_measurements_against_a_model) {
    const char *path = record("drive.mcap", false);
    answer_of(WORDS("map", path, "--resolution", "0.05", "-o", scratch("model.h5")));
    hm_drift_reference reference = {0};
    OK(hm_drift_reference_from_map(&reference, test_context()->pool, loaded_map(scratch("model.h5")), &test_error));

    require_true_poses(drift_of(test_context(), path, 1, &reference), 0.01, 0.0015);
    REQUIRE(!hm_survey_drift_corrects(drift_of(test_context(), path, 0.2, &reference)));
    hm_drift_reference_free(&reference);
}

Test(survey_drift, a_drive_is_made_to_agree_with_itself_in_its_own_frame) {
    const char *path = record("drive.mcap", false);
    require_true_poses(drift_of(test_context(), path, 1, NULL), 0.02, 0.002);
    REQUIRE(!hm_survey_drift_corrects(drift_of(test_context(), path, 0.2, NULL)));
}

Test(survey_drift, does_not_depend_on_the_threads) {
    const char *path = record("drive.mcap", false);
    const hm_survey_drift *first = NULL;
    for (hm_context **context = every_context(); *context; context++) {
        if (first && hm_pool_threads((*context)->pool) < 7) {
            continue;
        }

        const hm_survey_drift *drift = drift_of(*context, path, 1, NULL);
        if (first) {
            for (size_t i = 0; i < SWEEPS; i++) {
                const hm_correction apart =
                    hm_correction_add(&drift->corrections.items[i], -1, &first->corrections.items[i]);
                REQUIRE(hm_correction_is_zero(&apart));
            }
            return;
        }
        first = drift;
    }
    REQUIRE(false, "no context has seven threads");
}

Test(survey_drift, compare_finds_only_the_change_and_reports_the_drift) {
    const char *before = record("before.mcap", false), *after = record("after.mcap", true);
    const char *poses = poses_file("poses.txt", 1.5);
    const cJSON *answer = answer_of(
        WORDS("compare", before, after, "--poses", poses, "--resolution", "0.05", "--export", scratch("clusters")));
    REQUIRE(length_of(answer, "clusters") == 1 && length_of(answer, "drift") == 2);

    const cJSON *model = cJSON_GetArrayItem(hm_json_member(answer, "drift"), 0), *map = model->next;
    REQUIRE(strcmp(text_of(model, "side"), "model") == 0 && number_of(model, "corrected") == 0);
    REQUIRE(strcmp(text_of(map, "file"), after) == 0 && number_of(map, "corrected") == SWEEPS);
    NEAR(number_of(hm_json_member(map, "largest"), "turn"), 1.5 * 0.015, 0.003);

    // The exported points are those that the true poses give.
    answer_of(WORDS("compare", before, after, "--resolution", "0.05", "--export", scratch("true")));
    const double count = (double)read_cloud(scratch("true/001-exceeding.ply")).count;
    NEAR(read_cloud(scratch("clusters/001-exceeding.ply")).count, count, 0.05 * count);

    CONTAINS(run_program(WORDS("compare", before, after, "--poses", poses, "--resolution", "0.1")).out,
             "60 of 60 scans corrected.");
    const cJSON *kept =
        answer_of(WORDS("compare", before, after, "--poses", poses, "--resolution", "0.05", "--keep-poses"));
    REQUIRE(length_of(kept, "drift") == 0 && length_of(kept, "clusters") > 1);
}
