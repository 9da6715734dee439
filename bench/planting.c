// bench_planting [HALLS [SEED]]: how many cubes of the stated size are found where coverage says that they would be.
#include <stdio.h>

#include "bench/bench.h"
#include "host/pipeline/sim/planting.h"

// In each hall, two batches of cubes are added and two are removed.
enum { BATCHES = 4 };
// The benchmark fails if less than this share of the cubes in observed space is found.
static const double promised_share = 0.99;

// Each scanner makes a sparse visit, which leaves much space near the limit of being observed, and a fuller one.
static const struct {
    const char *scanner;
    size_t scans[2];
} visits[] = {{"rings-16", {8, 30}}, {"rings-32", {4, 12}}, {"rings-128", {2, 5}},     {"livox", {10, 40}},
              {"planar", {8, 60}},   {"camera", {6, 20}},   {"thinned-tripod", {1, 3}}};

static void print_counts(const hm_planting_counts *counts) {
    printf(" %.2f m | %d | %d | %d | %d |\n", counts->largest_cube, counts->planted, counts->observed,
           counts->found_observed, counts->found_elsewhere);
    fflush(stdout);
}

static void add_counts(hm_planting_counts *total, const hm_planting_counts *counts) {
    total->planted += counts->planted;
    total->observed += counts->observed;
    total->found_observed += counts->found_observed;
    total->found_elsewhere += counts->found_elsewhere;
    total->largest_cube = fmax(total->largest_cube, counts->largest_cube);
}

int main(int argc, char **argv) {
    const uint64_t halls = argc > 1 ? strtoull(argv[1], NULL, 10) : 1;
    uint64_t seed = argc > 2 ? strtoull(argv[2], NULL, 10) : 1;
    hm_context *context = bench_context();

    puts("| Scanner (simulated) | Scans a visit | Largest cube | Planted | In observed space | Found there | Found "
         "elsewhere |");
    puts("| --- | --- | --- | --- | --- | --- | --- |");

    hm_planting_counts total = {0};
    for (size_t row = 0; row < HM_COUNT_OF(visits); row++) {
        hm_planting_counts counts = {0};
        for (uint64_t trial = 0; trial < 2 * halls; trial++) {
            const hm_planting planting = {.scanner = visits[row].scanner,
                                          .scans = visits[row].scans[trial % 2],
                                          .seed = seed,
                                          .batches = BATCHES};
            bench_require(hm_plant_cubes(context, &planting, &counts, &bench_error));
            seed++;
        }

        printf("| %s | %zu and %zu |", visits[row].scanner, visits[row].scans[0], visits[row].scans[1]);
        print_counts(&counts);
        add_counts(&total, &counts);
    }

    printf("| All | |");
    print_counts(&total);
    bench_check(total.observed > 0 && total.found_observed >= promised_share * total.observed,
                "99 % of the cubes in observed space are found");
    return EXIT_SUCCESS;
}
