// bench_shifts THREADS POINTS SHIFTS: the zero-moment shifts at 16 mm of a file of raw float64 points, written in the
// same form. Prints the best of five times. picking.py drives it.
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/machine.h"
#include "formats/io/output.h"
#include "host/analysis/grasp/balls.h"

enum { MOST_POINTS = 1 << 18 };

static hm_status run(char **words, hm_error *error) {
    static hm_point points[MOST_POINTS];
    static hm_ball balls[MOST_POINTS];
    static hm_context *context;
    FILE *file = fopen(words[2], "rb");
    if (!file) {
        return hm_fail_input(error, "%s cannot be read", words[2]);
    }
    const size_t count = fread(points, sizeof *points, MOST_POINTS, file);
    fclose(file);
    hm_context_options options = hm_default_context_options();
    options.threads = (int)strtol(words[1], NULL, 10);
    HM_TRY(hm_context_new(&options, &context, error));
    double best = INFINITY;
    for (int i = 0; i < 5; i++) {
        const double began = hm_seconds();
        HM_TRY(hm_measure_balls(context, points->at, sizeof *points, count, 0.016, false, balls, error));
        best = fmin(best, hm_seconds() - began);
    }
    for (size_t i = 0; i < count; i++) {
        memcpy(points[i].at, balls[i].shift, sizeof points->at);
    }
    printf("%g\n", best);
    return hm_write_file(words[3], &(hm_span){points, count * sizeof *points}, 1, error);
}

int main(int count, char **words) {
    hm_error error = {"usage: bench_shifts THREADS POINTS SHIFTS"};
    if (count != 4 || run(words, &error) != HM_OK) {
        fprintf(stderr, "%s\n", error.message);
        return EXIT_FAILURE;
    }
    return EXIT_SUCCESS;
}
