// Coverage says where a change would have been reported, and the command line acts on it.
#include "host/pipeline/sim/planting.h"
#include "tests/support/program.h"
#include "tests/support/visits.h"

Test(coverage, cubes_that_are_planted_in_observed_space_are_found) {
    const hm_planting plantings[] = {{"rings-16", 12, 1, 2}, {"livox", 20, 2, 2}, {"thinned-tripod", 1, 3, 2}};
    hm_planting_counts counts = {0};
    for (size_t i = 0; i < HM_COUNT_OF(plantings); i++) {
        OK(hm_plant_cubes(test_context(), &plantings[i], &counts, &test_error));
    }

    REQUIRE(counts.observed >= counts.planted / 4, "only %d of %d are observed", counts.observed, counts.planted);
    REQUIRE(counts.found_observed == counts.observed, "%d of %d are found", counts.found_observed, counts.observed);
    REQUIRE(counts.found_observed + counts.found_elsewhere < counts.planted, "these visits leave nothing unobserved");
}

static void save_visits(visit_setup setup) {
    const test_visits *visits = visit_twice(setup);
    OK(hm_map_save(visits->context, visits->before, scratch("before.h5"), &test_error));
    OK(hm_map_save(visits->context, visits->after, scratch("after.h5"), &test_error));
}

Test(coverage, the_table_says_first_that_too_little_was_observed) {
    save_visits((visit_setup){.scanner = "rings-16", .scans = 2, .seed = 1});
    const outcome result = run_program(WORDS("compare", scratch("before.h5"), scratch("after.h5")));

    REQUIRE(result.status == 0, "%s", result.err);
    REQUIRE(strstr(result.out, "Too little was observed") == result.out, "%s", result.out);
    REQUIRE(!strstr(result.out, "No inconsistencies"), "%s", result.out);
}

Test(coverage, the_table_gives_the_all_clear_where_enough_was_observed) {
    save_visits((visit_setup){.scanner = "thinned-tripod", .seed = 1});
    const outcome result =
        run_program(WORDS("compare", scratch("before.h5"), scratch("after.h5"), "--min-coverage", "0.5"));

    REQUIRE(result.status == 0, "%s", result.out);
    REQUIRE(strstr(result.out, "No inconsistencies") == result.out, "%s", result.out);
}

Test(coverage, too_little_of_it_exits_with_4_unless_findings_exit_with_3) {
    const planted_box cabinet = {{{7.5, 5.7, 0}, {8.5, 6.1, 2}}, HM_OBJECT_ADDED};
    save_visits((visit_setup){.scanner = "rings-16", .scans = 6, .planted = &cabinet, .planted_count = 1, .seed = 1});
    const char *before = scratch("before.h5"), *after = scratch("after.h5");

    REQUIRE(run_program(WORDS("compare", before, after, "--min-coverage", "0.01")).status == 0);
    REQUIRE(run_program(WORDS("compare", before, after, "--min-coverage", "0.9")).status == 4);
    REQUIRE(run_program(WORDS("compare", before, after, "--min-coverage", "0.9", "--fail-on-findings")).status == 3);
    REQUIRE(run_program(WORDS("compare", before, before, "--min-coverage", "0.9", "--fail-on-findings")).status == 4);
}
