// bench_shelf PLOT.svg [REPEATS [SEED]]: true and false positives of hallmap and of the published rule, on a simulated
// shelf.
//
// As in the paper, a changed box is a positive, an unmoved box that no cluster flags is a true negative, and every
// cluster that is not mostly on changed boxes is a false positive.
#include <stdio.h>

#include "bench/plot.h"
#include "bench/published_rule.h"
#include "bench/shelf_scene.h"
#include "host/analysis/change/detector.h"

enum { RESOLUTIONS = 2, STEPS = 9, RATIOS = 3, RULES = 1 + RATIOS, OUR_DEFAULT = 4, THEIR_BEST = 2 };

static const double resolutions[RESOLUTIONS] = {0.025, 0.05};
static const double our_steps[STEPS] = {1, 2, 5, 10, 20, 40, 80, 160, 320};
static const double their_steps[STEPS] = {0.0001, 0.0005, 0.001, 0.002, 0.004, 0.008, 0.016, 0.032, 0.064};

typedef struct outcome {
    double found, changed, false_alarms, quiet;
} outcome;

typedef struct experiment {
    hm_context *context;
    shelf_box boxes[SHELF_BOXES];
    hm_map *maps[SHELF_SCENES][2 * RESOLUTIONS];
    published_map *copies;
    hm_differences found;
    outcome outcomes[RESOLUTIONS][RULES][STEPS];
} experiment;

// The boxes that a cluster lies on, as bits, and the share of its voxels that are on the given ones.
static unsigned boxes_under(const experiment *job, const hm_difference *cluster, unsigned given, double *share) {
    unsigned under = 0;
    double on_given = 0;
    hm_pose boxes_from_hall[SHELF_BOXES];
    for (int box = 0; box < SHELF_BOXES; box++) {
        boxes_from_hall[box] = hm_pose_inverse(&job->boxes[box].pose);
    }
    for (size_t i = 0; i < cluster->cluster.voxels; i++) {
        unsigned here = 0;
        for (int box = 0; box < SHELF_BOXES; box++) {
            double own[3];
            hm_pose_apply(&boxes_from_hall[box], hm_voxels_of(&job->found, cluster)[i].at, own);
            here |= (unsigned)hm_box_holds(&job->boxes[box].shape, own, 2 * job->found.resolution) << box;
            under |= (unsigned)hm_box_holds(&job->boxes[box].shape, own, job->found.resolution / 2) << box;
        }
        on_given += (here & given) != 0;
    }
    *share = on_given / (double)cluster->cluster.voxels;
    return under;
}

static void score(const experiment *job, int model, int target, bool is_ours, outcome outcomes[STEPS]) {
    unsigned changed[2] = {0}, unmoved = 0, found[STEPS][2] = {0}, flagged[STEPS][2] = {0};
    for (int box = 0; box < SHELF_BOXES; box++) {
        const bool before = shelf_has_box(model, box), after = shelf_has_box(target, box);
        changed[HM_EXCEEDING] |= (unsigned)(after && !before) << box;
        changed[HM_MISSING] |= (unsigned)(before && !after) << box;
        unmoved |= (unsigned)(before && after) << box;
    }
    for (size_t i = 0; i < job->found.list.count; i++) {
        const hm_difference *cluster = &job->found.list.items[i];
        double share = 0;
        const unsigned under = boxes_under(job, cluster, changed[cluster->kind], &share);
        for (int step = 0; step < STEPS && (is_ours ? cluster->evidence.worth >= our_steps[step]
                                                    : cluster->cluster.volume >= their_steps[step] - 1e-9);
             step++) {
            (share >= 0.5 ? found : flagged)[step][cluster->kind] |= under;
            outcomes[step].false_alarms += share < 0.5;
        }
    }
    for (int i = 0; i < 2 * STEPS; i++) {
        outcomes[i / 2].changed += hm_count_bits(changed[i % 2]);
        outcomes[i / 2].found += hm_count_bits(changed[i % 2] & found[i / 2][i % 2]);
        outcomes[i / 2].quiet += hm_count_bits(unmoved & ~flagged[i / 2][i % 2]);
    }
}

static hm_status compare_pair(experiment *job, int resolution, int model, int target, hm_error *error) {
    hm_rules rules = hm_default_rules();
    rules.min_voxels = our_steps[0];
    rules.search = (hm_regions){1, {shelf_region}};
    hm_detector detector = {.model = job->maps[model][2 * (size_t)resolution],
                            .map = job->maps[target][2 * (size_t)resolution]};
    const hm_status status = hm_detector_update(&detector, job->context, &rules, 1, &job->found, error);
    hm_detector_clear(&detector);
    HM_TRY(status);
    score(job, model, target, true, job->outcomes[resolution][0]);
    for (int ratio = 0; ratio < RATIOS; ratio++) {
        job->found.list.count = job->found.voxels.count = 0;
        HM_TRY(published_compare(&job->copies[model], &job->copies[target], 0.1 * ratio, &job->found)
                   ? HM_OK
                   : hm_fail_memory(error));
        score(job, model, target, false, job->outcomes[resolution][1 + ratio]);
    }
    return HM_OK;
}

static hm_status repeat(experiment *job, hm_random random, hm_error *error) {
    shelf_arrange(&random, job->boxes);
    for (int scene = 0; scene < SHELF_SCENES; scene++) {
        for (int i = 0; i < 2 * RESOLUTIONS; i++) {
            hm_map_destroy(job->maps[scene][i]);
            HM_TRY(hm_map_new(resolutions[i / 2], &job->maps[scene][i], error));
        }
        HM_TRY(shelf_scan(job->context, job->boxes, scene, &random, job->maps[scene], 2 * RESOLUTIONS, error));
    }
    for (int resolution = 0; resolution < RESOLUTIONS; resolution++) {
        for (int scene = 0; scene < SHELF_SCENES; scene++) {
            published_take(job->maps[scene][2 * resolution + 1], &shelf_region, &job->copies[scene]);
        }
        for (int pair = 0; pair < SHELF_SCENES * SHELF_SCENES; pair++) {
            const int model = pair / SHELF_SCENES, target = pair % SHELF_SCENES;
            HM_TRY(model == target ? HM_OK : compare_pair(job, resolution, model, target, error));
        }
    }
    return HM_OK;
}

static void rates_of(const outcome *counts, double rates[2]) {
    rates[0] = 100 * counts->false_alarms / fmax(counts->false_alarms + counts->quiet, 1);
    rates[1] = 100 * counts->found / counts->changed;
}

static void print_row(const char *name, double resolution, const outcome *counts) {
    double rates[2];
    rates_of(counts, rates);
    printf("| %s | %g cm | %.0f of %.0f | %.1f %% | %.0f | %.1f %% |\n", name, 100 * resolution, counts->found,
           counts->changed, rates[1], counts->false_alarms, rates[0]);
}

// Its best setting is chosen with hindsight, by the true less the false positive rate.
static void print_published(const outcome outcomes[RULES][STEPS], double resolution) {
    int best = 0;
    double most = -INFINITY;
    for (int i = 0; i < RATIOS * STEPS; i++) {
        double rates[2];
        rates_of(&outcomes[1 + i / STEPS][i % STEPS], rates);
        best = rates[1] - rates[0] > most ? i : best;
        most = fmax(most, rates[1] - rates[0]);
    }
    char name[96];
    snprintf(name, sizeof name, "Published rule at its best here (%d %%, %g m3)", best / STEPS * 10,
             their_steps[best % STEPS]);
    print_row("Published rule at the paper's setting (0 %, 0.001 m3)", resolution, &outcomes[1][THEIR_BEST]);
    print_row(name, resolution, &outcomes[1 + best / STEPS][best % STEPS]);
}

static hm_status report(const experiment *job, const char *path, hm_error *error) {
    plot_series series[RULES] = {{"hallmap; ring: its default", .marked = OUR_DEFAULT + 1}};
    puts("| Detector (simulated) | Voxels | Changes found | True positives | False alarms | False positives |\n| --- | "
         "--- | --- | --- | --- | --- |");
    for (int resolution = 0; resolution < RESOLUTIONS; resolution++) {
        print_row("hallmap, default settings", resolutions[resolution], &job->outcomes[resolution][0][OUR_DEFAULT]);
        print_published(job->outcomes[resolution], resolutions[resolution]);
    }
    for (int rule = 0; rule < RULES; rule++) {
        if (rule > 0) {
            snprintf(series[rule].name, sizeof series->name, "published rule, ratio %d %%", 10 * (rule - 1));
        }
        for (; series[rule].count < STEPS; series[rule].count++) {
            rates_of(&job->outcomes[0][rule][series[rule].count], series[rule].points[series[rule].count]);
        }
    }
    return plot_write(path,
                      &(plot){"Simulated shelf, 2.5 cm voxels",
                              {"False positive rate [%]", "True positive rate [%]"},
                              {100, 100},
                              series,
                              RULES},
                      error);
}

int main(int count, char **words) {
    static experiment job;
    static published_map copies[SHELF_SCENES];
    const uint64_t repeats = count > 2 ? strtoull(words[2], NULL, 10) : 5,
                   seed = count > 3 ? strtoull(words[3], NULL, 10) : 1;
    hm_error error = {"usage: bench_shelf PLOT.svg [REPEATS [SEED]]"};
    job.copies = copies;
    hm_status status = count > 1 && repeats > 0 ? hm_context_new(NULL, &job.context, &error) : HM_ERROR_INPUT;
    for (uint64_t i = 0; i < repeats && status == HM_OK; i++) {
        status = repeat(&job, hm_random_stream(seed, i), &error);
    }
    if (status != HM_OK || report(&job, words[1], &error) != HM_OK) {
        fprintf(stderr, "%s\n", error.message);
        return EXIT_FAILURE;
    }
    return EXIT_SUCCESS;
}
