// bench_shifts THREADS POINTS SHIFTS: the zero-moment shifts at 16 mm of a file of raw float64 points, written in the
// same form. Prints the best of five times. picking.py drives it.
#include <stdio.h>

#include "bench/bench.h"
#include "formats/io/output.h"
#include "host/analysis/grasp/balls.h"

enum { MAX_POINTS = 1 << 18, REPEATS = 5 };
// picking.py gives its peer the same radius.
static const double radius = 0.016;

static hm_status read_points(const char *path, hm_point points[MAX_POINTS], size_t *count, hm_error *error) {
    FILE *file = fopen(path, "rb");
    if (!file) {
        return hm_fail_input(error, "%s cannot be read", path);
    }

    *count = fread(points, sizeof *points, MAX_POINTS, file);
    fclose(file);
    return HM_OK;
}

static hm_status write_shifts(const char *path, const hm_ball *balls, size_t count, hm_error *error) {
    static hm_point shifts[MAX_POINTS];
    for (size_t i = 0; i < count; i++) {
        memcpy(shifts[i].at, balls[i].shift, sizeof shifts[i].at);
    }
    return hm_write_file(path, &(hm_span){shifts, count * sizeof *shifts}, 1, error);
}

int main(int argc, char **argv) {
    bench_check_usage(argc == 4, "bench_shifts THREADS POINTS SHIFTS");

    static hm_point points[MAX_POINTS];
    size_t count = 0;
    bench_require(read_points(argv[2], points, &count, &bench_error));

    hm_context_options options = hm_default_context_options();
    options.threads = (int)strtol(argv[1], NULL, 10);
    hm_context *context = NULL;
    bench_require(hm_context_new(&options, &context, &bench_error));

    static hm_ball balls[MAX_POINTS];
    double best = INFINITY;
    for (int i = 0; i < REPEATS; i++) {
        const double began = hm_seconds();
        bench_require(hm_measure_balls(context, points->at, sizeof *points, count, radius, false, balls, &bench_error));
        best = fmin(best, hm_seconds() - began);
    }

    printf("%g\n", best);
    bench_require(write_shifts(argv[3], balls, count, &bench_error));
    hm_context_destroy(context);
    return EXIT_SUCCESS;
}
