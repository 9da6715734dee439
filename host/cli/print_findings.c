// Comparisons and findings as tables.
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

#include "base/geometry.h"
#include "host/cli/print.h"

enum { MOST_GAPS = 3 };
// Below this, a change is more likely to have been missed than found.
static const double little_coverage = 0.5;

static void print_heading(const char *before) {
    printf("%s%-12s %9s %9s %9s   %-21s %11s %10s  %s\n", before, "kind", "x [m]", "y [m]", "z [m]", "size [m]",
           "volume [m3]", "confidence", "object");
}

static void print_move(const cJSON *json) {
    const bool is_guess = cJSON_IsTrue(hm_json_member(json, "is_guess"));
    printf("(%smoved by %.2f, %.2f, %.2f m", is_guess ? "a guess: " : "", hm_coordinate_in(json, "displacement", 0),
           hm_coordinate_in(json, "displacement", 1), hm_coordinate_in(json, "displacement", 2));

    const double degrees = round(hm_number_in(json, "turn") * 180 / HM_PI);
    if (hm_json_member(json, "turn") && degrees != 0) {
        printf(" and turned by %.0f deg", degrees);
    }
    putchar(')');
}

static void print_difference(const cJSON *json) {
    printf("%-12s", hm_text_in(json, "kind"));
    for (int axis = 0; axis < 3; axis++) {
        printf(" %9.2f", hm_coordinate_in(json, "centroid", axis));
    }
    for (int axis = 0; axis < 3; axis++) {
        printf("%s%5.2f", axis ? " x " : "   ", hm_coordinate_in(hm_json_member(json, "box"), "size", axis));
    }
    printf(" %11.4g %10.2f  %s", hm_number_in(json, "volume"), hm_number_in(json, "confidence"),
           hm_text_in(json, "object"));
    if (hm_json_member(json, "displacement")) {
        fputs(*hm_text_in(json, "object") ? " " : "", stdout);
        print_move(json);
    }
    putchar('\n');
}

// Rounded down, so that only the whole is 100.
static double percent_in(const cJSON *coverage, const char *name) {
    return floor(1000 * hm_number_in(coverage, name)) / 10;
}

static void print_coverage(const cJSON *coverage, bool is_world) {
    if (is_world) {
        printf("Observed: %.1f %% of the model's judged nodes.\n", percent_in(coverage, "observed"));
    } else {
        printf(
            "Observed: %.1f %% of the model's surface and %.1f %% of the open space, for changes of %.2g m or more.\n",
            percent_in(coverage, "observed"), percent_in(coverage, "observed_space"),
            hm_number_in(coverage, "change_size"));
    }
    if (cJSON_IsTrue(hm_json_member(coverage, "is_planar"))) {
        puts("A 2D lidar observes only the plane in which it scans, and nothing above or below that.");
    }
}

static void print_gaps(const cJSON *coverage, bool is_world) {
    const cJSON *gaps = hm_json_member(coverage, "unobserved");
    hm_print_names("Not observed", hm_json_member(coverage, "unobserved_objects"));
    for (int i = 0; i < cJSON_GetArraySize(gaps) && i < MOST_GAPS && !is_world; i++) {
        const cJSON *gap = cJSON_GetArrayItem(gaps, i);
        printf("Not observed: %.2f m2 between %.1f, %.1f, %.1f and %.1f, %.1f, %.1f.\n", hm_number_in(gap, "area"),
               hm_coordinate_in(gap, "min", 0), hm_coordinate_in(gap, "min", 1), hm_coordinate_in(gap, "min", 2),
               hm_coordinate_in(gap, "max", 0), hm_coordinate_in(gap, "max", 1), hm_coordinate_in(gap, "max", 2));
    }
}

static void print_doubts(const cJSON *answer) {
    const int intermittent = cJSON_GetArraySize(hm_json_member(answer, "intermittent"));
    if (intermittent > 0) {
        printf("Left out: %d %s that the same visit also saw through, such as people, mesh or glass. --json gives "
               "their places.\n",
               intermittent, intermittent == 1 ? "thing" : "things");
    }

    const double largest = hm_number_in(answer, "largest_tolerance");
    if (largest > hm_number_in(answer, "tolerance") || largest > 1.5 * hm_number_in(answer, "resolution")) {
        printf("Tolerance: %.2g m in most places and %.2g m at most. Smaller shifts are not reported.\n",
               hm_number_in(answer, "tolerance"), largest);
    }
}

double hm_least_coverage(const cJSON *answer) {
    const cJSON *coverage = hm_json_member(answer, "coverage");
    if (!cJSON_IsObject(coverage)) {
        return NAN;
    }

    const double surface = hm_number_in(coverage, "observed");
    return hm_json_member(coverage, "observed_space") ? fmin(surface, hm_number_in(coverage, "observed_space"))
                                                      : surface;
}

void hm_print_comparison(const cJSON *answer) {
    const cJSON *const lists[2] = {hm_json_member(answer, "clusters"), hm_json_member(answer, "deviations")};
    const cJSON *coverage = hm_json_member(answer, "coverage"), *item = NULL;
    const bool is_world = lists[1] != NULL, saw_little = hm_least_coverage(answer) < little_coverage;
    if (saw_little) {
        puts("Too little was observed to rule out changes. Scan more of the hall, or compare at a coarser resolution.");
        print_coverage(coverage, is_world);
    }

    if (hm_count_findings(answer) > 0) {
        print_heading("");
    } else if (!saw_little) {
        puts("No inconsistencies in the space that both have observed.");
    }
    for (int list = 0; list < 2; list++) {
        cJSON_ArrayForEach(item, lists[list]) {
            print_difference(item);
        }
    }

    if (!saw_little) {
        print_coverage(coverage, is_world);
    }
    print_gaps(coverage, is_world);
    print_doubts(answer);
}

static void print_finding(const cJSON *finding) {
    const time_t seen = (time_t)fmin(fmax(hm_number_in(finding, "last_seen"), 0), 1e11);
    struct tm parts;
    char when[32] = "";
    if (localtime_r(&seen, &parts)) {
        strftime(when, sizeof when, "%Y-%m-%d %H:%M", &parts);
    }
    printf("%6.0f %-12s %-16s ", hm_number_in(finding, "id"), hm_text_in(finding, "state"), when);
    print_difference(finding);
}

void hm_print_findings(const cJSON *answer) {
    const cJSON *single = hm_json_member(answer, "finding"), *list = hm_json_member(answer, "findings"),
                *finding = NULL;
    if (!single && cJSON_GetArraySize(list) == 0) {
        puts("No findings.");
        return;
    }
    print_heading("    id state        last seen        ");
    if (single) {
        print_finding(single);
    }
    cJSON_ArrayForEach(finding, list) {
        print_finding(finding);
    }
}

int hm_count_findings(const cJSON *answer) {
    int count = cJSON_GetArraySize(hm_json_member(answer, "clusters")) +
                cJSON_GetArraySize(hm_json_member(answer, "deviations"));
    const cJSON *finding = NULL;
    cJSON_ArrayForEach(finding, hm_json_member(answer, "findings")) {
        count += strcmp(hm_text_in(finding, "state"), "confirmed") == 0;
    }
    cJSON_ArrayForEach(finding, hm_json_member(answer, "objects")) {
        const char *status = hm_text_in(finding, "status");
        count += strcmp(status, "shifted") == 0 || strcmp(status, "missing") == 0 ||
                 strcmp(hm_text_in(finding, "shape"), "differs") == 0;
    }
    return count + cJSON_GetArraySize(hm_json_member(answer, "extras"));
}
