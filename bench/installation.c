// bench_installation [LENGTH WIDTH]: the confusion tables of Rozlivek's shifted-object test, on simulated tripod scans.
//
// An object is positive if it is further from its place along the floor than the threshold. One that is reported as
// missing counts as positive, and one that is unobserved as negative.
#include <stdio.h>

#include "bench/bench.h"
#include "host/analysis/inspect/inspection.h"
#include "host/analysis/plan/prior.h"
#include "host/pipeline/sim/environment.h"

// The table has a row for each fifth number of stations in this range, as far as the hall has that many.
enum { MIN_STATIONS = 25, MAX_STATIONS = 40, STATIONS_STEP = 5 };
// A moved object may block the start of a plan. So up to ten starts along the round are tried, until one of them
// reaches enough of the candidate stations.
enum { STARTS = 10, CANDIDATES = 400, MIN_REACHED_CANDIDATES = 100 };
enum { SCAN_COLUMNS = 1440, SCAN_ROWS = 600 };
static const double robot_radius = 0.3, scanner_height = 1;

// A hall's twin has the building first.
enum { FIRST_EQUIPMENT = 1 };

typedef struct disturbance {
    const char *name;
    double share;    // of the objects that are moved
    double variance; // of their shift along x and y, in square metres, as in the paper
} disturbance;

static const disturbance disturbances[] = {{"small", 1.0 / 3, 0.01}, {"medium", 2.0 / 3, 0.25}, {"big", 1, 1}};
static const double thresholds[] = {0.005, 0.01, 0.02, 0.05};

typedef struct experiment {
    hm_context *context;
    hm_hall *design;
    hm_hall *built; // a second copy, in whose twin the objects are moved
    hm_sensor sensor;
    hm_scanner scans[MAX_STATIONS]; // each holds the scan of one station
    size_t scan_count;
} experiment;

static double *position_of(const hm_hall *hall, size_t object) {
    return hall->twin.objects.items[object].hall_from_shape.position;
}

// Puts each object of the hall as built at its designed place, and moves a share of them from there.
static void disturb(const experiment *run, const disturbance *kind, uint64_t seed) {
    hm_random random = hm_random_stream(seed, 0);
    for (size_t i = FIRST_EQUIPMENT; i < run->design->twin.objects.count; i++) {
        const double *designed = position_of(run->design, i);
        double *built = position_of(run->built, i);

        const bool moves = hm_random_between(&random, 0, 1) < kind->share;
        for (int axis = 0; axis < 2; axis++) {
            built[axis] = designed[axis];
            if (moves) {
                built[axis] += hm_random_normal(&random, sqrt(kind->variance));
            }
        }
    }
}

// Finds the candidate stations and their views. It sets the request's start to the one that it used.
static void find_views(const experiment *run, hm_prior_request *request, hm_prior_plan *plan) {
    hm_status status = HM_OK;
    for (int i = 0; i < STARTS; i++) {
        double heading = 0;
        hm_hall_round(run->design, (1.0 / STARTS) * i, request->start, &heading);
        request->start[2] = scanner_height;

        hm_prior_plan_free(plan);
        *plan = (hm_prior_plan){0};
        status = hm_plan_prior(run->context, request, plan, &bench_error);
        if (status == HM_OK && plan->views.count >= MIN_REACHED_CANDIDATES) {
            return;
        }
    }
    bench_require(status);
}

// The stations are planned in the hall as built, so that none stands in an object. They are chosen greedily, so the
// first so many of them are a plan too.
static void scan_built_hall(experiment *run) {
    hm_prior_request request = hm_default_prior_request();
    request.twin = &run->built->twin;
    request.count = 1;
    request.candidates = CANDIDATES;
    request.planning.robot_radius = robot_radius;

    hm_pool *pool = run->context->pool;
    hm_prior_plan plan = {0};
    find_views(run, &request, &plan);
    const hm_choice_constraints demand = {.most = MAX_STATIONS, .enough = INFINITY};
    bench_require(hm_choose_stations(pool, &plan.views, &demand, &plan.stations, &bench_error));

    hm_environment environment = {0};
    bench_require(hm_environment_build(request.twin, request.start, &environment, &bench_error));
    run->scan_count = plan.stations.count;
    for (size_t i = 0; i < run->scan_count; i++) {
        hm_scanner_free(&run->scans[i]);
        run->scans[i] = (hm_scanner){.sensor = run->sensor, .columns = SCAN_COLUMNS, .rows = SCAN_ROWS};

        const double *station = plan.candidates.positions.items[plan.stations.items[i]].at;
        const hm_pose pose = hm_pose_from_angles(station, 0, 0, (double)i);
        bench_require(hm_environment_scan(&environment, &run->scans[i], pool, &pose, i, &bench_error));
    }

    hm_environment_free(&environment);
    hm_prior_plan_free(&plan);
}

static void true_offset(const experiment *run, size_t object, double offset[2]) {
    for (int axis = 0; axis < 2; axis++) {
        offset[axis] = position_of(run->built, object)[axis] - position_of(run->design, object)[axis];
    }
}

static double equipment_count(const hm_inspection *inspection) {
    return (double)(inspection->objects.count - FIRST_EQUIPMENT);
}

static void print_confusion_cell(const experiment *run, const hm_inspection *inspection, double threshold) {
    int counts[2][2] = {{0}}; // by whether an object is positive, and whether it is reported so
    for (size_t i = FIRST_EQUIPMENT; i < inspection->objects.count; i++) {
        const hm_inspected_object *object = &inspection->objects.items[i];
        double offset[2];
        true_offset(run, i, offset);

        const bool is_positive = hypot(offset[0], offset[1]) > threshold;
        const bool is_reported =
            object->verdict == HM_INSPECTED_MISSING || hypot(object->offset[0], object->offset[1]) > threshold;
        counts[is_positive][is_reported]++;
    }

    const double accuracy = (counts[0][0] + counts[1][1]) / equipment_count(inspection);
    printf(" %d %d / %d %d, %.3f |", counts[0][0], counts[0][1], counts[1][0], counts[1][1], accuracy);
}

// The objects whose measured offset is within the least threshold of the true one.
static int count_well_measured(const experiment *run, const hm_inspection *inspection) {
    int count = 0;
    for (size_t i = FIRST_EQUIPMENT; i < inspection->objects.count; i++) {
        const hm_inspected_object *object = &inspection->objects.items[i];
        double offset[2];
        true_offset(run, i, offset);

        if (object->is_found && hypot(object->offset[0] - offset[0], object->offset[1] - offset[1]) < thresholds[0]) {
            count++;
        }
    }
    return count;
}

// Inspects the design with the scans of the first stations, and prints the row of the table.
static void inspect(const experiment *run, const disturbance *kind, size_t stations) {
    hm_inspect_options options = hm_default_inspect_options();
    options.tolerance = thresholds[0];
    options.max_shift = fmax(options.max_shift, 3 * sqrt(kind->variance)); // three standard deviations

    hm_inspection inspection;
    bench_require(hm_inspection_begin(&inspection, run->context, &run->design->twin, &options, &bench_error));
    for (size_t i = 0; i < stations; i++) {
        const hm_points points = hm_scanner_points(&run->scans[i]);
        bench_require(hm_inspection_begin_scan(&inspection, &run->scans[i].believed_pose, true, &bench_error));
        bench_require(hm_inspection_add_points(&inspection, &points, &bench_error));
    }
    bench_require(hm_inspection_finish(&inspection, &bench_error));

    printf("| %s | %zu |", kind->name, stations);
    for (size_t i = 0; i < HM_COUNT_OF(thresholds); i++) {
        print_confusion_cell(run, &inspection, thresholds[i]);
    }
    printf(" %.0f %% |\n", 100.0 * count_well_measured(run, &inspection) / equipment_count(&inspection));

    hm_inspection_free(&inspection);
}

int main(int argc, char **argv) {
    hm_hall_options options = hm_default_hall_options();
    if (argc == 3) {
        options.size[0] = strtod(argv[1], NULL);
        options.size[1] = strtod(argv[2], NULL);
    }

    static experiment run;
    run.context = bench_context();
    run.sensor = hm_default_sensor();
    bench_require(hm_sensor_preset("blk360", &run.sensor, &bench_error));
    bench_require(hm_hall_new(&options, &run.design, &bench_error));
    bench_require(hm_hall_new(&options, &run.built, &bench_error));

    puts("Simulated. Each cell is TN FP / FN TP, and the accuracy.\n");
    puts("| Disturbance | Stations | 5 mm | 10 mm | 20 mm | 50 mm | Offset within 5 mm |");
    puts("| --- | --- | --- | --- | --- | --- | --- |");
    for (size_t i = 0; i < HM_COUNT_OF(disturbances); i++) {
        disturb(&run, &disturbances[i], i);
        scan_built_hall(&run);

        const size_t fewest = run.scan_count < MIN_STATIONS ? run.scan_count : MIN_STATIONS;
        for (size_t stations = fewest; stations <= run.scan_count; stations += STATIONS_STEP) {
            inspect(&run, &disturbances[i], stations);
        }
    }
    return EXIT_SUCCESS;
}
