// bench_exploration PLOT.svg SCANS SEED|TWIN [X Y Z]: coverage against the number of simulated tripod scans.
//
// Coverage is the share of the equipment's surface that exact rays from the stations meet. Every method that explores
// gets the real scans at once, and the published one plans for equipment only, both of which favour it over the
// paper's.
#include <assert.h>
#include <stdio.h>

#include "base/number.h"
#include "base/random.h"
#include "bench/bench.h"
#include "bench/plot.h"
#include "host/analysis/plan/next.h"
#include "host/analysis/plan/prior.h"
#include "host/pipeline/sim/environment.h"

// Those from OURS_8 to FRONTIER explore: after any stations that are planned on the twin, they choose each next one on
// the map so far.
enum { OURS_PLANNED, OURS_8, OURS_0, PUBLISHED_15, PUBLISHED_8, PUBLISHED_0, FRONTIER, RANDOM, METHODS };

static const struct {
    const char *name;
    hm_strategy strategy;
    size_t prior_stations;
} methods[METHODS] = {
    [OURS_PLANNED] = {"hallmap, all planned", HM_BY_SURFACE, 0},
    [OURS_8] = {"hallmap, 8 prior", HM_BY_SURFACE, 8},
    [OURS_0] = {"hallmap, no twin", HM_BY_SURFACE, 0},
    [PUBLISHED_15] = {"published, 15 prior", HM_AS_PUBLISHED, 15},
    [PUBLISHED_8] = {"published, 8 prior", HM_AS_PUBLISHED, 8},
    [PUBLISHED_0] = {"published, no twin", HM_AS_PUBLISHED, 0},
    [FRONTIER] = {"frontier", HM_BY_FRONTIER, 0},
    [RANDOM] = {"random", HM_BY_SURFACE, 0},
};

// The random method's curve is the mean of this many draws.
enum { RANDOM_DRAWS = 10 };
// The plan that is timed has this many stations.
enum { TIMED_STATIONS = 15 };
enum { SCAN_COLUMNS = 1200, SCAN_ROWS = 500 };
static const double resolution = 0.1, scanner_height = 1;

typedef struct experiment {
    hm_context *context;
    hm_prior_request request; // with the twin, the start and the sensor
    hm_environment environment;
    hm_scanner scanner;
    int scans;                   // that each method takes
    plot_series curves[METHODS]; // the coverage in percent after each scan

    double plan_seconds;
    double next_seconds; // in all searches of OURS_0 for a next station
    int next_count;
} experiment;

// Appends the coverage after one more scan to a method's curve.
static void record_coverage(experiment *run, int method, double coverage) {
    plot_series *curve = &run->curves[method];
    assert(curve->count < PLOT_MAX_POINTS);

    curve->points[curve->count] = (plot_point){curve->count + 1, 100 * coverage};
    curve->count++;
}

static void reset_coverage(experiment *run) {
    bench_require(hm_environment_reset_coverage(&run->environment, run->request.twin, &bench_error));
}

static double add_coverage(experiment *run, const double station[3]) {
    return hm_environment_add_coverage(&run->environment, &run->scanner.sensor, station);
}

static const double *planned_station(const hm_prior_plan *plan, size_t index) {
    return plan->candidates.positions.items[plan->stations.items[index]].at;
}

static void make_plan(const experiment *run, hm_strategy strategy, size_t stations, hm_prior_plan *plan) {
    hm_prior_request request = run->request;
    request.planning.strategy = strategy;
    request.count = stations;
    bench_require(hm_plan_prior(run->context, &request, plan, &bench_error));
}

// Moves the position to the method's next station. It is false, and leaves the position, if the method has none left.
static bool move_to_next_station(experiment *run, int method, const hm_map *map, double position[3]) {
    hm_planning planning = run->request.planning;
    planning.strategy = methods[method].strategy;
    const hm_next_request request = {.planning = &planning, .map = map, .from = position, .count = 1};

    hm_stations stations = {0};
    const double began = hm_seconds();
    bench_require(hm_find_next(run->context, &request, &stations, &bench_error));
    if (method == OURS_0) {
        run->next_seconds += hm_seconds() - began;
        run->next_count++;
    }

    const bool is_found = stations.count > 0;
    if (is_found) {
        memcpy(position, stations.list[0].position, sizeof(double[3]));
    }
    hm_stations_free(&stations);
    return is_found;
}

// Each scan has another heading and other noise.
static void scan_into_map(experiment *run, const double position[3], size_t scan, hm_map *map) {
    hm_scanner *scanner = &run->scanner;
    const hm_pose pose = hm_pose_from_angles(position, 0, 0, (double)scan);
    bench_require(hm_environment_scan(&run->environment, scanner, run->context->pool, &pose, scan, &bench_error));

    const hm_points points = hm_scanner_points(scanner);
    bench_require(
        hm_map_insert(run->context, map, &scanner->sensor, &scanner->believed_pose, &points, NULL, &bench_error));
}

// A method without a plan takes its first scan at the start. One that has no station left stays where it is.
static void take_scans(experiment *run, int method, const hm_prior_plan *plan, hm_map *map) {
    double position[3];
    memcpy(position, run->request.start, sizeof position);

    bool has_station = true;
    for (size_t scan = 0; scan < (size_t)run->scans; scan++) {
        if (scan < plan->stations.count) {
            memcpy(position, planned_station(plan, scan), sizeof position);
        } else if (scan > 0 && has_station) {
            has_station = move_to_next_station(run, method, map, position);
        }

        hm_environment_follow_floor(&run->environment, position);
        if (has_station) {
            scan_into_map(run, position, scan, map);
        }
        record_coverage(run, method, add_coverage(run, position));
    }
}

static void run_exploring_method(experiment *run, int method) {
    reset_coverage(run);
    hm_map *map = NULL;
    bench_require(hm_map_new(resolution, &map, &bench_error));

    hm_prior_plan plan = {0};
    if (methods[method].prior_stations > 0) {
        make_plan(run, methods[method].strategy, methods[method].prior_stations, &plan);
    }
    take_scans(run, method, &plan, map);

    hm_prior_plan_free(&plan);
    hm_map_destroy(map);
}

// Each number of scans gets its own choice of stations, from the plan's views.
static void run_planned_method(experiment *run, hm_prior_plan *plan) {
    for (size_t count = 1; count <= (size_t)run->scans; count++) {
        const hm_choice_constraints demand = {.most = count, .enough = INFINITY, .fixes_first = true, .refines = true};
        bench_require(hm_choose_stations(run->context->pool, &plan->views, &demand, &plan->stations, &bench_error));

        reset_coverage(run);
        double coverage = 0;
        for (size_t i = 0; i < plan->stations.count; i++) {
            coverage = add_coverage(run, planned_station(plan, i));
        }
        record_coverage(run, OURS_PLANNED, coverage);
    }
}

// Every draw begins at the first candidate.
static void run_random_method(experiment *run, const hm_point_list *candidates) {
    hm_random random = hm_random_stream(1, 0);
    double sums[PLOT_MAX_POINTS] = {0};
    for (int draw = 0; draw < RANDOM_DRAWS; draw++) {
        reset_coverage(run);
        sums[0] += add_coverage(run, candidates->items[0].at);
        for (int scan = 1; scan < run->scans; scan++) {
            const uint32_t candidate = hm_random_below(&random, (uint32_t)candidates->count);
            sums[scan] += add_coverage(run, candidates->items[candidate].at);
        }
    }

    for (int scan = 0; scan < run->scans; scan++) {
        record_coverage(run, RANDOM, sums[scan] / RANDOM_DRAWS);
    }
}

static void run_methods(experiment *run) {
    hm_prior_plan plan = {0};
    const double began = hm_seconds();
    make_plan(run, HM_BY_SURFACE, TIMED_STATIONS, &plan);
    run->plan_seconds = hm_seconds() - began;

    run_planned_method(run, &plan);
    run_random_method(run, &plan.candidates.positions);
    hm_prior_plan_free(&plan);

    for (int method = OURS_8; method <= FRONTIER; method++) {
        run_exploring_method(run, method);
    }
}

static double percent_after(const plot_series *curve, int scans) {
    return curve->points[scans - 1].y;
}

static void print_scans_needed(const plot_series *curve, double percent) {
    for (int scans = 1; scans <= curve->count; scans++) {
        if (percent_after(curve, scans) >= percent) {
            printf("%d |\n", scans);
            return;
        }
    }
    puts("not reached |");
}

// The last column has the scans that each method needs for what the published one, with 8 prior stations, ends with.
static void print_table(const experiment *run, const char *title) {
    const double goal = percent_after(&run->curves[PUBLISHED_8], run->scans);
    printf("| %s | After %d scans | After %d | Scans for %.1f %% |\n", title, run->scans / 2, run->scans, goal);
    puts("| --- | --- | --- | --- |");

    for (int method = 0; method < METHODS; method++) {
        const plot_series *curve = &run->curves[method];
        printf("| %s | %.1f %% | %.1f %% | ", curve->name, percent_after(curve, run->scans / 2),
               percent_after(curve, run->scans));
        print_scans_needed(curve, goal);
    }

    printf("\nplan, %d stations: %.1f s; next, mean: %.2f s\n", TIMED_STATIONS, run->plan_seconds,
           run->next_seconds / run->next_count);
}

static void write_plot(const experiment *run, const char *title, const char *path) {
    const plot chart = {.title = title,
                        .x = {"Scans", run->scans},
                        .y = {"Equipment surface seen [%]", 100},
                        .series = run->curves,
                        .count = METHODS};
    bench_require(plot_write(path, &chart, &bench_error));
}

// Sets the request's twin: a generated hall for a seed, and otherwise the twin in that file. Returns its title.
static const char *load_twin(const char *seed_or_path, hm_prior_request *request) {
    static hm_twin twin;
    static hm_hall *hall;

    hm_hall_options options = hm_default_hall_options();
    if (!hm_parse_whole(seed_or_path, &options.seed)) {
        bench_require(hm_twin_read(seed_or_path, &(hm_warnings){0}, &twin, &bench_error));
        request->twin = &twin;
        return "Warehouse twin, simulated scans";
    }

    bench_require(hm_hall_new(&options, &hall, &bench_error));
    request->twin = &hall->twin;

    double heading = 0;
    hm_hall_round(hall, 0, request->start, &heading);
    request->start[2] = scanner_height;
    return "Simulated hall";
}

// The request must have its twin and its start.
static void prepare(experiment *run) {
    hm_planning *planning = &run->request.planning;
    planning->has_sensor = true;
    planning->least_gain = 0;
    bench_require(hm_sensor_preset("blk360", &planning->sensor, &bench_error));
    run->scanner = (hm_scanner){.sensor = planning->sensor, .columns = SCAN_COLUMNS, .rows = SCAN_ROWS};

    run->context = bench_context();
    bench_require(hm_environment_build(run->request.twin, run->request.start, &run->environment, &bench_error));

    for (int method = 0; method < METHODS; method++) {
        snprintf(run->curves[method].name, sizeof run->curves[method].name, "%s", methods[method].name);
    }
}

int main(int argc, char **argv) {
    static const char usage[] = "bench_exploration PLOT.svg SCANS SEED|TWIN [X Y Z]";
    static experiment run;
    bench_check_usage(argc >= 4, usage);
    run.scans = (int)strtol(argv[2], NULL, 10);
    bench_check_usage(run.scans >= 2 && run.scans <= PLOT_MAX_POINTS, usage);

    run.request = hm_default_prior_request();
    const char *title = load_twin(argv[3], &run.request);
    if (argc == 7) {
        for (int axis = 0; axis < 3; axis++) {
            run.request.start[axis] = strtod(argv[4 + axis], NULL);
        }
    }

    prepare(&run);
    run_methods(&run);
    print_table(&run, title);
    write_plot(&run, title, argv[1]);
    return EXIT_SUCCESS;
}
