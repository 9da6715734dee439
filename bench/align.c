// bench_align THREADS TARGET SOURCE [GUESS]: registers two folders of scans once they are in memory, from the pose in a
// pose file or with no guess. Prints the seconds and, unless it refuses, the top three rows of the result.
// registration.py and global_registration.py drive it.
#include <stdio.h>

#include "bench/bench.h"
#include "formats/text/poses.h"
#include "hallmap/sensor.h"
#include "host/analysis/align/registration.h"
#include "host/core/survey/survey.h"

// With a guess, the time is the best of so many, as it is for the peer. A search is long enough to be timed once.
enum { REPEATS_WITH_GUESS = 3 };

static bench_scans read_folder(const char *folder) {
    hm_path_list paths = {0};
    bench_require(hm_list_scans(&folder, 1, &paths, &bench_error));
    const bench_scans scans = bench_read(paths.items, (int)paths.count);
    hm_path_list_free(&paths);
    return scans;
}

static void fill_structure(hm_context *context, hm_structure *structure, const bench_scans *scans) {
    for (size_t i = 0; i < scans->count; i++) {
        const hm_points points = bench_points(&scans->items[i]);
        bench_require(hm_structure_add_scan(structure, &points, &scans->items[i].pose, NULL, &bench_error));
    }
    bench_require(hm_structure_finish(structure, context->pool, &bench_error));
}

// This is what is timed, so it includes making the surfels of both sides. The guess may be null.
static hm_registration align(hm_context *context, const bench_scans *target, const bench_scans *source,
                             const hm_pose *guess) {
    hm_structure fixed = {0};
    fill_structure(context, &fixed, target);
    hm_structure moving = {.surfels.edge = fixed.surfels.edge};
    fill_structure(context, &moving, source);

    const hm_registration_request request = {.source = &moving,
                                             .target = &fixed,
                                             .guess = guess ? *guess : hm_pose_identity(),
                                             .noise = hm_default_sensor().range_noise,
                                             .search = guess ? HM_SEARCH_NEAR : hm_search_without_guess(&moving)};
    hm_registration result;
    bench_require(hm_register(context, &request, &result, &bench_error));

    hm_structure_free(&fixed);
    hm_structure_free(&moving);
    return result;
}

static hm_pose read_guess(const char *path) {
    hm_poses poses = {0};
    bench_require(hm_poses_read(path, &poses, &bench_error));
    if (poses.count != 1) {
        bench_require(hm_fail_input(&bench_error, "one guess, please"));
    }

    const hm_pose guess = poses.items[0];
    hm_array_free(&poses);
    return guess;
}

static void print_result(double seconds, const hm_registration *result) {
    printf("%g", seconds);
    if (result->outcome == HM_ALIGNED) {
        for (int row = 0; row < 3; row++) {
            const double *rotation = result->pose.rotation[row];
            printf(" %.12f %.12f %.12f %.9f", rotation[0], rotation[1], rotation[2], result->pose.position[row]);
        }
    }
    putchar('\n');
}

int main(int argc, char **argv) {
    bench_check_usage(argc == 4 || argc == 5, "bench_align THREADS TARGET SOURCE [GUESS]");

    const bench_scans target = read_folder(argv[2]);
    const bench_scans source = read_folder(argv[3]);
    const bool has_guess = argc == 5;
    const hm_pose guess = has_guess ? read_guess(argv[4]) : hm_pose_identity();

    hm_context_options options = hm_default_context_options();
    options.threads = (int)strtol(argv[1], NULL, 10);
    options.backend = HM_BACKEND_CPU;
    hm_context *context = NULL;
    bench_require(hm_context_new(&options, &context, &bench_error));

    hm_registration result;
    double best = INFINITY;
    for (int i = 0; i < (has_guess ? REPEATS_WITH_GUESS : 1); i++) {
        const double began = hm_seconds();
        result = align(context, &target, &source, has_guess ? &guess : NULL);
        best = fmin(best, hm_seconds() - began);
    }

    print_result(best, &result);
    hm_context_destroy(context);
    return EXIT_SUCCESS;
}
