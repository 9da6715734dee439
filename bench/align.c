// bench_align THREADS TARGET SOURCE GUESS: registers two files of raw float32 points that are in memory, from a pose in
// a pose file. Prints the best of three times, and the top three rows of the result. registration.py drives it.
#include <stdio.h>

#include "base/machine.h"
#include "formats/text/poses.h"
#include "hallmap/sensor.h"
#include "host/analysis/align/registration.h"

enum { MOST_POINTS = 1 << 22 };

static hm_points read_points(const char *path, float *xyz) {
    FILE *file = fopen(path, "rb");
    const size_t count = file ? fread(xyz, sizeof(float[3]), MOST_POINTS, file) : 0;
    if (file) {
        fclose(file);
    }
    return hm_packed_points(xyz, count);
}

static hm_status align(hm_context *context, const hm_points clouds[2], const hm_pose *guess, hm_registration *result,
                       hm_error *error) {
    const hm_pose in_place = hm_pose_identity();
    hm_surfel_map patches[2] = {{.edge = hm_edge_for(&clouds[0])}};
    patches[1].edge = patches[0].edge;
    bool fits = true;
    for (int side = 0; side < 2; side++) {
        fits = fits && hm_surfel_map_add(&patches[side], &clouds[side], &in_place, 1, (const double[2]){0, INFINITY}) &&
               hm_surfel_map_settle(&patches[side], context->pool);
    }
    const hm_registration_request request = {&patches[1], hm_reference_to(&patches[0]), *guess,
                                             hm_default_sensor().range_noise, false};
    const hm_status status = fits ? hm_register(context, &request, result, error) : hm_fail_memory(error);
    hm_surfel_map_free(&patches[0]);
    hm_surfel_map_free(&patches[1]);
    return status;
}

static hm_status run(char **words, hm_error *error) {
    static float xyz[2][3 * MOST_POINTS];
    static hm_context *context;
    static hm_poses guess;
    const hm_points clouds[2] = {read_points(words[2], xyz[0]), read_points(words[3], xyz[1])};
    hm_context_options options = hm_default_context_options();
    options.threads = (int)strtol(words[1], NULL, 10);
    options.backend = HM_BACKEND_CPU;
    HM_TRY(hm_context_new(&options, &context, error));
    HM_TRY(hm_poses_read(words[4], &guess, error));
    hm_registration result;
    double best = INFINITY;
    for (int i = 0; i < 3; i++) {
        const double began = hm_seconds();
        HM_TRY(guess.count == 1 ? align(context, clouds, guess.items, &result, error)
                                : hm_fail_input(error, "one guess, please"));
        best = fmin(best, hm_seconds() - began);
    }
    printf("%g", best);
    for (int i = 0; i < 12; i++) {
        printf(" %.9f", i % 4 < 3 ? result.pose.rotation[i / 4][i % 4] : result.pose.position[i / 4]);
    }
    putchar('\n');
    return HM_OK;
}

int main(int count, char **words) {
    hm_error error = {"usage: bench_align THREADS TARGET SOURCE GUESS"};
    if (count != 5 || run(words, &error) != HM_OK) {
        fprintf(stderr, "%s\n", error.message);
        return EXIT_FAILURE;
    }
    return EXIT_SUCCESS;
}
