// Comparisons and findings as tables.
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

#include "base/geometry.h"
#include "host/cli/print.h"

enum { MOST_GAPS = 3 }; // that are printed of the unobserved regions

// Below this, a change is more likely to have been missed than found.
static const double little_coverage = 0.5;
// A tolerance is mentioned where it varies, or is more than this many voxels.
static const double unremarkable_tolerance = 1.5;
// A server may send any number as a time. It is kept below this, so that it fits a time_t.
static const double latest_time = 1e11;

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

// Rounds down to a tenth of a percent, so that only the whole is 100.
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

static void print_gaps(const cJSON *coverage) {
    const cJSON *gaps = hm_json_member(coverage, "unobserved");
    for (int i = 0; i < cJSON_GetArraySize(gaps) && i < MOST_GAPS; i++) {
        const cJSON *gap = cJSON_GetArrayItem(gaps, i);
        printf("Not observed: %.2f m2 between %.1f, %.1f, %.1f and %.1f, %.1f, %.1f.\n", hm_number_in(gap, "area"),
               hm_coordinate_in(gap, "min", 0), hm_coordinate_in(gap, "min", 1), hm_coordinate_in(gap, "min", 2),
               hm_coordinate_in(gap, "max", 0), hm_coordinate_in(gap, "max", 1), hm_coordinate_in(gap, "max", 2));
    }
}

// Says what the comparison does not report, although it has observed it.
static void print_caveats(const cJSON *answer) {
    const int intermittent = cJSON_GetArraySize(hm_json_member(answer, "intermittent"));
    if (intermittent > 0) {
        printf("Left out: %d %s that the same visit also saw through, such as people, mesh or glass. --json gives "
               "their places.\n",
               intermittent, intermittent == 1 ? "thing" : "things");
    }

    const double usual = hm_number_in(answer, "tolerance");
    const double largest = hm_number_in(answer, "largest_tolerance");
    if (largest > usual || largest > unremarkable_tolerance * hm_number_in(answer, "resolution")) {
        printf("Tolerance: %.2g m in most places and %.2g m at most. Smaller shifts are not reported.\n", usual,
               largest);
    }
}

void hm_print_alignment(const cJSON *answer) {
    const cJSON *alignment = hm_json_member(answer, "alignment");
    const char *frames = hm_text_in(alignment, "frames");
    const double shift = hm_number_in(alignment, "shift"), degrees = hm_number_in(alignment, "turn") / HM_DEGREE;
    if (strcmp(frames, "unmeasured") == 0) {
        puts("Alignment: not measured, since too few flat surfaces of the two fit together.");
    } else if (strcmp(frames, "differ") == 0) {
        puts("Alignment: the frames differ, and that was not corrected.");
    } else if (strcmp(frames, "doubtful") == 0) {
        puts("Alignment: either the frames differ, or an object has moved. Nothing was corrected.");
    } else if (strcmp(frames, "agree") == 0) {
        printf("Alignment: the frames agree to %.3f m and %.2f deg.\n", shift, degrees);
    } else if (strcmp(frames, "corrected") == 0) {
        printf("Alignment: the map was moved by %.3f m and turned by %.2f deg to fit the model.\n", shift, degrees);
    }
    hm_print_unconstrained(alignment);
}

// A track whose poses all agreed gets no line.
static void print_track(const cJSON *track) {
    const double scans = hm_number_in(track, "scans");
    const double corrected = hm_number_in(track, "corrected"), unmatched = hm_number_in(track, "unmatched");
    if (corrected == 0 && unmatched == 0) {
        return;
    }

    printf("Drift in the %s (%s", hm_text_in(track, "side"), hm_text_in(track, "file"));
    if (hm_number_in(track, "sensor") > 0) {
        printf(", sensor %.0f", hm_number_in(track, "sensor"));
    }
    fputs("): ", stdout);

    if (unmatched < scans) {
        const cJSON *largest = hm_json_member(track, "largest");
        printf("up to %.3f m and %.2f deg; ", hm_number_in(largest, "shift"),
               hm_number_in(largest, "turn") / HM_DEGREE);
    }
    printf("%.0f of %.0f scans corrected", corrected, scans);
    if (unmatched > 0) {
        printf(", and %.0f could not be matched", unmatched);
    }
    puts(".");
}

static void print_drift(const cJSON *answer) {
    const cJSON *tracks = hm_json_member(answer, "drift"), *track = NULL;
    cJSON_ArrayForEach(track, tracks) {
        print_track(track);
    }
}

static void print_differences(const cJSON *list) {
    const cJSON *difference = NULL;
    cJSON_ArrayForEach(difference, list) {
        print_difference(difference);
    }
}

void hm_print_comparison(const cJSON *answer) {
    const cJSON *coverage = hm_json_member(answer, "coverage");
    const cJSON *deviations = hm_json_member(answer, "deviations");
    const bool is_world = deviations != NULL;

    // Where little was observed, that comes first, so that a short table is not taken for good news.
    const bool saw_little = hm_least_coverage(answer) < little_coverage;
    if (saw_little) {
        puts("Too little was observed to rule out changes. Scan more of the hall, or compare at a coarser resolution.");
        print_coverage(coverage, is_world);
    }

    if (hm_count_findings(answer) > 0) {
        print_heading("");
        print_differences(hm_json_member(answer, "clusters"));
        print_differences(deviations);
    } else if (!saw_little) {
        puts("No inconsistencies in the space that both have observed.");
    }

    if (!saw_little) {
        print_coverage(coverage, is_world);
    }
    hm_print_names("Not observed", hm_json_member(coverage, "unobserved_objects"));
    if (!is_world) {
        print_gaps(coverage);
    }
    print_caveats(answer);
    hm_print_alignment(answer);
    print_drift(answer);
}

static void print_finding(const cJSON *finding) {
    const time_t seen = (time_t)fmin(fmax(hm_number_in(finding, "last_seen"), 0), latest_time);
    struct tm parts;
    char when[32] = "";
    if (localtime_r(&seen, &parts)) {
        strftime(when, sizeof when, "%Y-%m-%d %H:%M", &parts);
    }

    printf("%6.0f %-12s %-16s ", hm_number_in(finding, "id"), hm_text_in(finding, "state"), when);
    print_difference(finding);
}

// Says why the table may not be all that differs.
static void print_omissions(const cJSON *answer) {
    const double untracked = hm_number_in(answer, "untracked");
    if (untracked > 0) {
        printf("Not listed: %.0f more, which are past the limit of open findings. `hallmap ask compare` lists all.\n",
               untracked);
    }
    if (cJSON_IsTrue(hm_json_member(answer, "needs_model"))) {
        puts("Nothing is compared, since the server lacks its model. Start it again with that model.");
    }
}

void hm_print_findings(const cJSON *answer) {
    const cJSON *single = hm_json_member(answer, "finding");
    const cJSON *list = hm_json_member(answer, "findings");
    if (!single && cJSON_GetArraySize(list) == 0) {
        puts("No findings.");
        print_omissions(answer);
        return;
    }

    print_heading("    id state        last seen        ");
    if (single) {
        print_finding(single);
    }
    const cJSON *finding = NULL;
    cJSON_ArrayForEach(finding, list) {
        print_finding(finding);
    }
    print_omissions(answer);
}
