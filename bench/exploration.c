// bench_exploration PLOT.svg SCANS SEED|TWIN [X Y Z]: coverage against the number of simulated tripod scans.
//
// Coverage is the share of the equipment's surface that exact rays from the stations meet. Every method that explores
// gets the real scans at once, and the published one plans for equipment only, both of which favour it over the
// paper's.
#include <stdio.h>

#include "base/machine.h"
#include "base/number.h"
#include "base/random.h"
#include "bench/plot.h"
#include "host/analysis/plan/next.h"
#include "host/analysis/plan/prior.h"
#include "host/pipeline/sim/stage.h"

enum {
    OURS_PLANNED,
    OURS_8,
    OURS_0,
    PUBLISHED_15,
    PUBLISHED_8,
    PUBLISHED_0,
    FRONTIER,
    RANDOM,
    METHODS,
    RANDOM_DRAWS = 10
};

static const struct {
    const char *name;
    hm_strategy strategy;
    size_t prior;
} methods[METHODS] = {{"hallmap, all planned", HM_BY_SURFACE, 0},
                      {"hallmap, 8 prior", HM_BY_SURFACE, 8},
                      {"hallmap, no twin", HM_BY_SURFACE, 0},
                      {"published, 15 prior", HM_AS_PUBLISHED, 15},
                      {"published, 8 prior", HM_AS_PUBLISHED, 8},
                      {"published, no twin", HM_AS_PUBLISHED, 0},
                      {"frontier", HM_BY_FRONTIER, 0},
                      {"random", HM_BY_SURFACE, 0}};

typedef struct trial {
    hm_context *context;
    hm_prior_request request;
    hm_stage stage;
    hm_scanner scanner;
    int scans;
    plot_series series[METHODS];
    double plan_seconds, next_seconds, nexts;
} trial;

static void record(trial *job, int method, double coverage) {
    plot_series *series = &job->series[method];
    series->points[series->count][0] = series->count + 1;
    series->points[series->count++][1] = 100 * coverage;
}

static hm_status make_plan(const trial *job, hm_strategy strategy, size_t count, hm_prior_plan *plan, hm_error *error) {
    hm_prior_request request = job->request;
    request.planning.strategy = strategy;
    request.count = count;
    return hm_plan_prior(job->context, &request, plan, error);
}

// Moves `at` to the next station, if the method has one left.
static hm_status find_next(trial *job, int method, const hm_map *map, double at[3], bool *is_found, hm_error *error) {
    hm_planning planning = job->request.planning;
    planning.strategy = methods[method].strategy;
    hm_stations stations = {0};
    const double began = hm_seconds();
    const hm_status status = hm_find_next(
        job->context, &(hm_next_request){.planning = &planning, .map = map, .from = at, .count = 1}, &stations, error);
    job->next_seconds += method == OURS_0 ? hm_seconds() - began : 0;
    job->nexts += method == OURS_0;
    *is_found = stations.count > 0;
    memcpy(at, stations.list[0].position, *is_found ? sizeof(double[3]) : 0);
    hm_stations_free(&stations);
    return status;
}

static hm_status follow(trial *job, int method, const hm_prior_plan *plan, hm_map *map, hm_error *error) {
    double at[3];
    bool is_found = true;
    memcpy(at, job->request.start, sizeof at);
    for (size_t scan = 0; scan < (size_t)job->scans; scan++) {
        if (scan < plan->stations.count) {
            memcpy(at, plan->candidates.positions.items[plan->stations.items[scan]].at, sizeof at);
        } else if (scan > 0 && is_found) {
            HM_TRY(find_next(job, method, map, at, &is_found, error));
        }
        hm_stage_settle(&job->stage, at);
        if (is_found) {
            const hm_pose pose = hm_pose_from_angles(at, 0, 0, (double)scan);
            HM_TRY(hm_stage_scan(&job->stage, &job->scanner, job->context->pool, &pose, scan, error));
            const hm_points points = hm_packed_points(job->scanner.points.items, job->scanner.points.count / 3);
            HM_TRY(hm_map_insert(job->context, map, &job->scanner.sensor, &job->scanner.believed_pose, &points, NULL,
                                 error));
        }
        record(job, method, hm_stage_cover(&job->stage, &job->scanner.sensor, at));
    }
    return HM_OK;
}

static hm_status explore(trial *job, int method, hm_error *error) {
    hm_prior_plan plan = {0};
    hm_map *map = NULL;
    HM_TRY(hm_stage_reset(&job->stage, job->request.twin, error));
    HM_TRY(hm_map_new(0.1, &map, error));
    hm_status status =
        methods[method].prior ? make_plan(job, methods[method].strategy, methods[method].prior, &plan, error) : HM_OK;
    status = status == HM_OK ? follow(job, method, &plan, map, error) : status;
    hm_prior_plan_free(&plan);
    hm_map_destroy(map);
    return status;
}

// Each number of scans gets a plan of its own, from the same views.
static hm_status try_plans(trial *job, hm_prior_plan *plan, hm_error *error) {
    for (size_t count = 1; count <= (size_t)job->scans; count++) {
        HM_TRY(hm_choose_stations(job->context->pool, &plan->views,
                                  &(hm_demand){.most = count, .enough = INFINITY, .fixes_first = true, .refines = true},
                                  &plan->stations, error));
        HM_TRY(hm_stage_reset(&job->stage, job->request.twin, error));
        double coverage = 0;
        for (size_t i = 0; i < plan->stations.count; i++) {
            coverage = hm_stage_cover(&job->stage, &job->scanner.sensor,
                                      plan->candidates.positions.items[plan->stations.items[i]].at);
        }
        record(job, OURS_PLANNED, coverage);
    }
    return HM_OK;
}

static hm_status try_random(trial *job, const hm_point_list *candidates, hm_error *error) {
    double sums[PLOT_MOST_POINTS] = {0};
    hm_random random = hm_random_stream(1, 0);
    for (int draw = 0; draw < RANDOM_DRAWS; draw++) {
        HM_TRY(hm_stage_reset(&job->stage, job->request.twin, error));
        for (int scan = 0; scan < job->scans; scan++) {
            sums[scan] +=
                hm_stage_cover(&job->stage, &job->scanner.sensor,
                               candidates->items[scan ? hm_random_below(&random, (uint32_t)candidates->count) : 0].at);
        }
    }
    for (int scan = 0; scan < job->scans; scan++) {
        record(job, RANDOM, sums[scan] / RANDOM_DRAWS);
    }
    return HM_OK;
}

static hm_status run_methods(trial *job, hm_error *error) {
    hm_prior_plan plan = {0};
    const double began = hm_seconds();
    hm_status status = make_plan(job, HM_BY_SURFACE, 15, &plan, error);
    job->plan_seconds = hm_seconds() - began;
    status = status == HM_OK ? try_plans(job, &plan, error) : status;
    status = status == HM_OK ? try_random(job, &plan.candidates.positions, error) : status;
    hm_prior_plan_free(&plan);
    for (int method = OURS_8; method < RANDOM && status == HM_OK; method++) {
        status = explore(job, method, error);
    }
    return status;
}

static hm_status report(trial *job, const char *title, const char *path, hm_error *error) {
    const double mark = job->series[PUBLISHED_8].points[job->scans - 1][1];
    printf("| %s | After %d scans | After %d | Scans for %.1f %% |\n| --- | --- | --- | --- |\n", title, job->scans / 2,
           job->scans, mark);
    for (int method = 0; method < METHODS; method++) {
        plot_series *series = &job->series[method];
        snprintf(series->name, sizeof series->name, "%s", methods[method].name);
        int needed = 0;
        while (needed < job->scans && series->points[needed][1] < mark) {
            needed++;
        }
        printf("| %s | %.1f %% | %.1f %% | ", series->name, series->points[job->scans / 2 - 1][1],
               series->points[job->scans - 1][1]);
        printf(needed < job->scans ? "%d |\n" : "not reached |\n", needed + 1);
    }
    printf("\nplan, 15 stations: %.1f s; next, mean: %.2f s\n", job->plan_seconds, job->next_seconds / job->nexts);
    return plot_write(
        path, &(plot){title, {"Scans", "Equipment surface seen [%]"}, {job->scans, 100}, job->series, METHODS}, error);
}

static hm_status run(trial *job, int count, char **words, hm_error *error) {
    static hm_twin twin;
    static hm_hall *hall;
    hm_hall_options options = hm_default_hall_options();
    if (hm_parse_whole(words[3], &options.seed)) {
        HM_TRY(hm_hall_new(&options, &hall, error));
        hm_hall_round(hall, 0, job->request.start, &(double){0});
        job->request.start[2] = 1;
    } else {
        HM_TRY(hm_twin_read(words[3], &(hm_warnings){0}, &twin, error));
    }
    for (int axis = 0; axis < 3 && count == 7; axis++) {
        job->request.start[axis] = strtod(words[4 + axis], NULL);
    }
    job->request.twin = hall ? &hall->twin : &twin;
    job->request.planning.has_sensor = true;
    job->request.planning.least_gain = 0;
    HM_TRY(hm_sensor_preset("blk360", &job->request.planning.sensor, error));
    job->scanner = (hm_scanner){.sensor = job->request.planning.sensor, .columns = 1200, .rows = 500};
    HM_TRY(hm_context_new(NULL, &job->context, error));
    HM_TRY(hm_stage_build(job->request.twin, job->request.start, &job->stage, error));
    HM_TRY(run_methods(job, error));
    return report(job, hall ? "Simulated hall" : "Warehouse twin, simulated scans", words[1], error);
}

int main(int count, char **words) {
    static trial job;
    hm_error error = {"usage: bench_exploration PLOT.svg SCANS SEED|TWIN [X Y Z]"};
    job.request = hm_default_prior_request();
    job.scans = count >= 4 ? (int)strtol(words[2], NULL, 10) : 0;
    if (job.scans < 2 || job.scans > PLOT_MOST_POINTS || run(&job, count, words, &error) != HM_OK) {
        fprintf(stderr, "%s\n", error.message);
        return EXIT_FAILURE;
    }
    return EXIT_SUCCESS;
}
