// bench_shelf PLOT.svg [REPEATS [SEED]]: true and false positives of hallmap and of the published rule, on a simulated
// shelf.
//
// As in the paper, a changed box is a positive, an unmoved box that no cluster flags is a true negative, and every
// cluster that is not mostly on changed boxes is a false positive.
#include <assert.h>
#include <stdio.h>

#include "bench/bench.h"
#include "bench/plot.h"
#include "bench/published_rule.h"
#include "bench/shelf_scene.h"
#include "host/analysis/change/detector.h"

enum { RESOLUTIONS = 2 };
static const double resolutions[RESOLUTIONS] = {0.025, 0.05};

// The detectors are hallmap's, and the published rule with ratios of 0, 10 and 20 %.
enum { RATIOS = 3, RATIO_STEP_PERCENT = 10 };
enum { OURS, FIRST_PUBLISHED, DETECTORS = FIRST_PUBLISHED + RATIOS };

// Each detector is tried with rising thresholds: ours on a cluster's worth, and the published one on its cubic metres.
enum { THRESHOLDS = 9, OUR_DEFAULT_THRESHOLD = 4, PAPER_THRESHOLD = 2 };
static const double min_worths[THRESHOLDS] = {1, 2, 5, 10, 20, 40, 80, 160, 320};
static const double min_volumes[THRESHOLDS] = {0.0001, 0.0005, 0.001, 0.002, 0.004, 0.008, 0.016, 0.032, 0.064};
// A volume that equals a threshold passes, however it was rounded.
static const double volume_slack = 1e-9;

// Clusters are exceeding or missing.
enum { KINDS = 2 };

// A cluster flags the boxes that its voxels touch. It is on a box where they are within this many voxels of it.
static const double on_box_voxels = 2;

// Bit i stands for box i.
typedef unsigned box_set;

// The counts of one detector with one threshold, summed over pairs of scenes.
typedef struct outcome {
    double positives, true_positives, false_positives, true_negatives;
} outcome;

typedef struct experiment {
    hm_context *context;
    shelf_box boxes[SHELF_BOXES];
    shelf_maps maps[SHELF_SCENES][RESOLUTIONS];
    published_map copies[SHELF_SCENES]; // of the maps that clear by rays, at the resolution that is being compared
    hm_differences found;               // by the last comparison
    outcome outcomes[RESOLUTIONS][DETECTORS][THRESHOLDS];
} experiment;

// Where a cluster lies among the boxes.
typedef struct cluster_place {
    box_set touched;
    bool is_on_changed; // at least half of its voxels are on boxes that have changed as its kind says
} cluster_place;

static cluster_place place_of_cluster(const experiment *run, const hm_difference *cluster, box_set changed) {
    hm_pose box_from_hall[SHELF_BOXES];
    for (int box = 0; box < SHELF_BOXES; box++) {
        box_from_hall[box] = hm_pose_inverse(&run->boxes[box].pose);
    }

    const double resolution = run->found.resolution;
    box_set touched = 0;
    size_t voxels_on_changed = 0;
    for (size_t i = 0; i < cluster->cluster.voxels; i++) {
        box_set nearby = 0;
        for (int box = 0; box < SHELF_BOXES; box++) {
            double point[3];
            hm_pose_apply(&box_from_hall[box], hm_voxels_of(&run->found, cluster)[i].at, point);
            if (hm_box_holds(&run->boxes[box].shape, point, on_box_voxels * resolution)) {
                nearby |= 1U << box;
            }
            if (hm_box_holds(&run->boxes[box].shape, point, resolution / 2)) {
                touched |= 1U << box;
            }
        }
        voxels_on_changed += (nearby & changed) != 0;
    }

    return (cluster_place){.touched = touched, .is_on_changed = 2 * voxels_on_changed >= cluster->cluster.voxels};
}

static bool passes_threshold(const hm_difference *cluster, int detector, int threshold) {
    if (detector == OURS) {
        return cluster->evidence.worth >= min_worths[threshold];
    }
    return cluster->cluster.volume >= min_volumes[threshold] - volume_slack;
}

static box_set boxes_of_scene(int scene) {
    box_set boxes = 0;
    for (int box = 0; box < SHELF_BOXES; box++) {
        if (shelf_has_box(scene, box)) {
            boxes |= 1U << box;
        }
    }
    return boxes;
}

// Adds the clusters of the last comparison, from a model's scene to a target's, to a detector's outcomes.
static void score_clusters(const experiment *run, int model, int target, int detector, outcome outcomes[THRESHOLDS]) {
    const box_set before = boxes_of_scene(model);
    const box_set after = boxes_of_scene(target);
    const box_set changed[KINDS] = {[HM_EXCEEDING] = after & ~before, [HM_MISSING] = before & ~after};
    const box_set unmoved = before & after;

    box_set rightly_flagged[THRESHOLDS][KINDS] = {0}, wrongly_flagged[THRESHOLDS][KINDS] = {0};
    for (size_t i = 0; i < run->found.list.count; i++) {
        const hm_difference *cluster = &run->found.list.items[i];
        const int kind = (int)cluster->kind;
        assert(kind < KINDS);
        const cluster_place place = place_of_cluster(run, cluster, changed[kind]);

        for (int threshold = 0; threshold < THRESHOLDS && passes_threshold(cluster, detector, threshold); threshold++) {
            if (place.is_on_changed) {
                rightly_flagged[threshold][kind] |= place.touched;
            } else {
                wrongly_flagged[threshold][kind] |= place.touched;
                outcomes[threshold].false_positives++;
            }
        }
    }

    for (int threshold = 0; threshold < THRESHOLDS; threshold++) {
        for (int kind = 0; kind < KINDS; kind++) {
            outcomes[threshold].positives += hm_count_bits(changed[kind]);
            outcomes[threshold].true_positives += hm_count_bits(changed[kind] & rightly_flagged[threshold][kind]);
            outcomes[threshold].true_negatives += hm_count_bits(unmoved & ~wrongly_flagged[threshold][kind]);
        }
    }
}

// It uses the least threshold, and leaves the others to the scoring.
static void compare_with_ours(experiment *run, const hm_map *model, const hm_map *target) {
    hm_rules rules = hm_default_rules();
    rules.min_voxels = min_worths[0];
    rules.search = (hm_regions){1, {shelf_region}};

    hm_detector detector = {.model = model, .map = target};
    bench_require(hm_detector_update(&detector, run->context, &rules, 1, &run->found, &bench_error));
    hm_detector_clear(&detector);
}

static int ratio_percent(int detector) {
    return RATIO_STEP_PERCENT * (detector - FIRST_PUBLISHED);
}

static void compare_scenes(experiment *run, int resolution, int model, int target) {
    compare_with_ours(run, run->maps[model][resolution].by_depth, run->maps[target][resolution].by_depth);
    score_clusters(run, model, target, OURS, run->outcomes[resolution][OURS]);

    for (int detector = FIRST_PUBLISHED; detector < DETECTORS; detector++) {
        // This keeps the resolution that our comparison has set.
        run->found.list.count = 0;
        run->found.voxels.count = 0;

        const double ratio = ratio_percent(detector) / 100.0;
        bench_require(published_compare(&run->copies[model], &run->copies[target], ratio, &run->found, &bench_error));
        score_clusters(run, model, target, detector, run->outcomes[resolution][detector]);
    }
}

static void compare_all_scenes(experiment *run, int resolution) {
    for (int scene = 0; scene < SHELF_SCENES; scene++) {
        published_copy(run->maps[scene][resolution].by_rays, &shelf_region, &run->copies[scene]);
    }

    for (int model = 0; model < SHELF_SCENES; model++) {
        for (int target = 0; target < SHELF_SCENES; target++) {
            if (model != target) {
                compare_scenes(run, resolution, model, target);
            }
        }
    }
}

static void renew_map(hm_map **map, double resolution) {
    hm_map_destroy(*map);
    bench_require(hm_map_new(resolution, map, &bench_error));
}

// Arranges the boxes anew, maps each scene, and compares each with every other.
static void run_once(experiment *run, hm_random random) {
    shelf_arrange(&random, run->boxes);

    for (int scene = 0; scene < SHELF_SCENES; scene++) {
        shelf_maps *maps = run->maps[scene];
        for (int resolution = 0; resolution < RESOLUTIONS; resolution++) {
            renew_map(&maps[resolution].by_depth, resolutions[resolution]);
            renew_map(&maps[resolution].by_rays, resolutions[resolution]);
        }
        bench_require(shelf_scan(run->context, run->boxes, scene, &random, maps, RESOLUTIONS, &bench_error));
    }

    for (int resolution = 0; resolution < RESOLUTIONS; resolution++) {
        compare_all_scenes(run, resolution);
    }
}

static double true_positive_percent(const outcome *counts) {
    return 100 * counts->true_positives / counts->positives;
}

static double false_positive_percent(const outcome *counts) {
    return 100 * counts->false_positives / fmax(counts->false_positives + counts->true_negatives, 1);
}

static void print_row(const char *name, double resolution, const outcome *counts) {
    printf("| %s | %g cm | %.0f of %.0f | %.1f %% | %.0f | %.1f %% |\n", name, 100 * resolution, counts->true_positives,
           counts->positives, true_positive_percent(counts), counts->false_positives, false_positive_percent(counts));
}

// The published rule's best setting is chosen with hindsight, by Youden's J: the true less the false positive rate.
static void print_best_published_row(const outcome outcomes[DETECTORS][THRESHOLDS], double resolution) {
    int best_detector = FIRST_PUBLISHED, best_threshold = 0;
    double best_score = -INFINITY;
    for (int detector = FIRST_PUBLISHED; detector < DETECTORS; detector++) {
        for (int threshold = 0; threshold < THRESHOLDS; threshold++) {
            const outcome *counts = &outcomes[detector][threshold];
            const double score = true_positive_percent(counts) - false_positive_percent(counts);
            if (score > best_score) {
                best_score = score;
                best_detector = detector;
                best_threshold = threshold;
            }
        }
    }

    char name[96];
    snprintf(name, sizeof name, "Published rule at its best here (%d %%, %g m3)", ratio_percent(best_detector),
             min_volumes[best_threshold]);
    print_row(name, resolution, &outcomes[best_detector][best_threshold]);
}

static void print_table(const experiment *run) {
    puts("| Detector (simulated) | Voxels | Changes found | True positives | False alarms | False positives |");
    puts("| --- | --- | --- | --- | --- | --- |");

    for (int i = 0; i < RESOLUTIONS; i++) {
        print_row("hallmap, default settings", resolutions[i], &run->outcomes[i][OURS][OUR_DEFAULT_THRESHOLD]);
        print_row("Published rule at the paper's setting (0 %, 0.001 m3)", resolutions[i],
                  &run->outcomes[i][FIRST_PUBLISHED][PAPER_THRESHOLD]);
        print_best_published_row(run->outcomes[i], resolutions[i]);
    }
}

// Plots each detector's ROC curve at the finest resolution.
static void write_plot(const experiment *run, const char *path) {
    plot_series curves[DETECTORS] = {
        [OURS] = {.name = "hallmap; ring: its default", .marked = OUR_DEFAULT_THRESHOLD + 1}};
    for (int detector = FIRST_PUBLISHED; detector < DETECTORS; detector++) {
        snprintf(curves[detector].name, sizeof curves->name, "published rule, ratio %d %%", ratio_percent(detector));
    }

    for (int detector = 0; detector < DETECTORS; detector++) {
        curves[detector].count = THRESHOLDS;
        for (int threshold = 0; threshold < THRESHOLDS; threshold++) {
            const outcome *counts = &run->outcomes[0][detector][threshold];
            curves[detector].points[threshold] =
                (plot_point){false_positive_percent(counts), true_positive_percent(counts)};
        }
    }

    const plot chart = {.title = "Simulated shelf, 2.5 cm voxels",
                        .x = {"False positive rate [%]", 100},
                        .y = {"True positive rate [%]", 100},
                        .series = curves,
                        .count = DETECTORS};
    bench_require(plot_write(path, &chart, &bench_error));
}

int main(int argc, char **argv) {
    const uint64_t repeats = argc > 2 ? strtoull(argv[2], NULL, 10) : 5;
    const uint64_t seed = argc > 3 ? strtoull(argv[3], NULL, 10) : 1;
    bench_check_usage(argc > 1 && repeats > 0, "bench_shelf PLOT.svg [REPEATS [SEED]]");

    static experiment run;
    run.context = bench_context();
    for (uint64_t i = 0; i < repeats; i++) {
        run_once(&run, hm_random_stream(seed, i));
    }

    print_table(&run);
    write_plot(&run, argv[1]);
    return EXIT_SUCCESS;
}
