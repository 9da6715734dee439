// bench_align THREADS TARGET SOURCE GUESS: registers two files of raw float32 points that are in memory, from a pose in
// a pose file. Prints the best of three times, and the top three rows of the result. registration.py drives it.
#include <stdio.h>

#include "bench/bench.h"
#include "formats/text/poses.h"
#include "hallmap/sensor.h"
#include "host/analysis/align/registration.h"

enum { MAX_POINTS = 1 << 22, REPEATS = 3 };

// A file that cannot be opened gives no points.
static hm_points read_points(const char *path, float xyz[3 * MAX_POINTS]) {
    FILE *file = fopen(path, "rb");
    if (!file) {
        return hm_packed_points(xyz, 0);
    }

    const size_t count = fread(xyz, sizeof(float[3]), MAX_POINTS, file);
    fclose(file);
    return hm_packed_points(xyz, count);
}

static void fill_surfel_map(hm_context *context, hm_surfel_map *surfels, const hm_points *points) {
    const hm_pose in_place = hm_pose_identity();
    const double all_ranges[2] = {0, INFINITY};
    bench_check_memory(hm_surfel_map_add(surfels, points, &in_place, 1, all_ranges));
    bench_check_memory(hm_surfel_map_fit(surfels, context->pool));
}

// This is what is timed, so it includes making the surfels of both clouds.
static hm_pose align(hm_context *context, const hm_points *target, const hm_points *source, const hm_pose *guess) {
    hm_surfel_map target_surfels = {.edge = hm_surfel_edge_for(target)};
    hm_surfel_map source_surfels = {.edge = target_surfels.edge};
    fill_surfel_map(context, &target_surfels, target);
    fill_surfel_map(context, &source_surfels, source);

    const hm_registration_request request = {.source = &source_surfels,
                                             .reference = hm_reference_to(&target_surfels),
                                             .guess = *guess,
                                             .noise = hm_default_sensor().range_noise};
    hm_registration result;
    bench_require(hm_register(context, &request, &result, &bench_error));

    hm_surfel_map_free(&target_surfels);
    hm_surfel_map_free(&source_surfels);
    return result.pose;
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

static void print_result(double seconds, const hm_pose *pose) {
    printf("%g", seconds);
    for (int row = 0; row < 3; row++) {
        const double *rotation = pose->rotation[row];
        printf(" %.9f %.9f %.9f %.9f", rotation[0], rotation[1], rotation[2], pose->position[row]);
    }
    putchar('\n');
}

int main(int argc, char **argv) {
    bench_check_usage(argc == 5, "bench_align THREADS TARGET SOURCE GUESS");

    static float target_xyz[3 * MAX_POINTS], source_xyz[3 * MAX_POINTS];
    const hm_points target = read_points(argv[2], target_xyz);
    const hm_points source = read_points(argv[3], source_xyz);

    hm_context_options options = hm_default_context_options();
    options.threads = (int)strtol(argv[1], NULL, 10);
    options.backend = HM_BACKEND_CPU;
    hm_context *context = NULL;
    bench_require(hm_context_new(&options, &context, &bench_error));
    const hm_pose guess = read_guess(argv[4]);

    hm_pose target_from_source;
    double best = INFINITY;
    for (int i = 0; i < REPEATS; i++) {
        const double began = hm_seconds();
        target_from_source = align(context, &target, &source, &guess);
        best = fmin(best, hm_seconds() - began);
    }

    print_result(best, &target_from_source);
    hm_context_destroy(context);
    return EXIT_SUCCESS;
}
