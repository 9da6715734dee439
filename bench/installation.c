// bench_installation [LENGTH WIDTH [shifts|deviations [SEED]]]: two tables of the installation check, on simulated
// scans.
//
// "shifts" is Rozlivek's shifted-object test, on tripod scans. An object is positive if it is further from its place
// along the floor than the threshold. One that is reported as missing counts as positive, and one that is unobserved as
// negative.
//
// "deviations" compares the errors with the stated deviations, on scans with all of a working day's effects and with
// twins that differ from the hall. It also counts the absent objects that were fitted to something else.
#include <stdio.h>

#include "bench/bench.h"
#include "host/analysis/inspect/inspection.h"
#include "host/analysis/plan/prior.h"
#include "host/pipeline/sim/environment.h"
#include "host/pipeline/sim/equipment.h"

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

static void print_shifts_table(hm_context *context, const hm_hall_options *options) {
    static experiment run;
    run.context = context;
    run.sensor = hm_default_sensor();
    bench_require(hm_sensor_preset("blk360", &run.sensor, &bench_error));
    bench_require(hm_hall_new(options, &run.design, &bench_error));
    bench_require(hm_hall_new(options, &run.built, &bench_error));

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
    putchar('\n');
}

// ---- The stated deviations

typedef struct survey_kind {
    const char *name, *scanner;
    double spacing; // of the scans along the round
    double tolerance;
    bool drifts;
    bool is_sensor_given; // otherwise the inspection assumes its default, a tripod scanner
} survey_kind;

static const survey_kind survey_kinds[] = {{"Tripod", "thinned-tripod", 6, 0.01, false, true},
                                           {"16 rings", "rings-16", 1, 0.03, false, true},
                                           {"Livox, drifting", "livox", 1, 0.03, true, true},
                                           {"32 rings, drifting, no `--sensor`", "rings-32", 1.5, 0.03, true, false}};

static const unsigned day_effects = HM_EFFECT_PEOPLE | HM_EFFECT_FENCES | HM_EFFECT_GLASS | HM_EFFECT_POLISHED_FLOOR |
                                    HM_EFFECT_MIXED_PIXELS | HM_EFFECT_DUST | HM_EFFECT_LOST_RETURNS;

typedef enum twin_fault { EXACT, WRONG_SIZES, WRONG_PARTS, WRONG_OBJECTS, TWIN_FAULTS } twin_fault;
static const char *const fault_names[TWIN_FAULTS] = {"exact", "sizes", "parts", "objects"};

// A shape's size is off by 1 to 4 %, and each of its axes by up to 1 % more.
static const double least_size_error = 0.01, most_size_error = 0.04, most_axis_error = 0.01;
// Half of the objects are shifted along x and y with this standard deviation.
static const double shift_deviation = 0.05;
// With wrong objects, the twin has another kind in place of every third one, up to this far away along x and y.
enum { REPLACED_STRIDE = 3 };
static const double most_replaced_shift = 0.4;
enum { BOX_TRIANGLES = 12 };

typedef struct day_scan {
    hm_pose pose;
    hm_points points;
} day_scan;

typedef struct day_survey {
    hm_context *context;
    const survey_kind *kind;
    const hm_hall *built;
    hm_sensor sensor;
    HM_ARRAY(day_scan) scans; // they own their points
} day_survey;

static void scan_round(day_survey *survey) {
    hm_scanner scanner;
    bench_require(hm_scanner_named(survey->kind->scanner, &scanner, &bench_error));
    scanner.effects = day_effects | (survey->kind->drifts ? HM_EFFECT_DRIFT : 0);
    survey->sensor = scanner.sensor;

    const size_t count = (size_t)ceil(hm_hall_round_length(survey->built) / survey->kind->spacing);
    for (size_t i = 0; i < count; i++) {
        bench_require(hm_scanner_scan_round(&scanner, survey->context->pool, survey->built, 0, i, count, &bench_error));
        const size_t bytes = scanner.points.count * sizeof(float);
        const float *copy = memcpy(bench_memory(bytes), scanner.points.items, bytes);
        const day_scan scan = {scanner.believed_pose, hm_packed_points(copy, scanner.points.count / 3)};
        bench_check_memory(hm_array_push(&survey->scans, scan));
    }
    hm_scanner_free(&scanner);
}

static void change_size(hm_mesh *mesh, hm_random *random) {
    const double sign = hm_random_below(random, 2) ? 1 : -1;
    const double common = 1 + sign * hm_random_between(random, least_size_error, most_size_error);
    for (int axis = 0; axis < 3; axis++) {
        const float factor = (float)(common + hm_random_between(random, -most_axis_error, most_axis_error));
        for (size_t i = 0; i < 3 * mesh->triangles.count; i++) {
            mesh->triangles.items[i / 3].corners[i % 3][axis] *= factor;
        }
    }
}

// Takes the last box of a shape that has several away, or adds a box at one side.
static void change_part(hm_mesh *mesh, hm_random *random) {
    if (mesh->triangles.count > (size_t)4 * BOX_TRIANGLES && hm_random_below(random, 2)) {
        mesh->triangles.count -= BOX_TRIANGLES;
        return;
    }

    const hm_pose identity = hm_pose_identity();
    const hm_box bounds = hm_mesh_bounds(mesh, &identity);
    const double depth = hm_random_between(random, 0.02, 0.2), top = bounds.max[2];
    hm_mesh_add_box(mesh, (hm_box){{bounds.max[0], bounds.min[1] / 2, 0.4 * top},
                                   {bounds.max[0] + depth, bounds.max[1] / 2, 0.8 * top}});
}

static bool is_replaced(twin_fault fault, size_t object) {
    return fault == WRONG_OBJECTS && object % REPLACED_STRIDE == 0;
}

// Turns a second copy of the hall into its design. An object's kind is the index of its shape.
static void make_design(hm_hall *design, twin_fault fault) {
    enum { USUAL_KINDS = HM_EQUIPMENT_KINDS - HM_SMALL_EQUIPMENT_KINDS };
    hm_random random = hm_random_stream(design->options.seed, fault);
    for (size_t kind = 0; kind < USUAL_KINDS; kind++) {
        if (fault == WRONG_SIZES) {
            change_size(&design->twin.shapes.items[kind].mesh, &random);
        } else if (fault == WRONG_PARTS) {
            change_part(&design->twin.shapes.items[kind].mesh, &random);
        }
    }

    for (size_t i = FIRST_EQUIPMENT; i < design->twin.objects.count; i++) {
        double *position = position_of(design, i);
        if (is_replaced(fault, i)) {
            size_t *shape = &design->twin.objects.items[i].shape;
            *shape = (*shape + 1 + hm_random_below(&random, USUAL_KINDS - 1)) % USUAL_KINDS;
            position[0] += hm_random_between(&random, -most_replaced_shift, most_replaced_shift);
            position[1] += hm_random_between(&random, -most_replaced_shift, most_replaced_shift);
        } else if (i % 2) {
            position[0] += hm_random_normal(&random, shift_deviation);
            position[1] += hm_random_normal(&random, shift_deviation);
        }
    }
}

typedef struct deviation_tally {
    int present, found, absent, absent_found;
    int decided, wrong; // the verdicts "in place" and "shifted", and those of them that are wrong by half the tolerance
    int within[2];      // the errors within 2 and within 3 deviations
    HM_ARRAY(double) errors, deviations; // along x and y
} deviation_tally;

static void tally_object(deviation_tally *tally, const hm_inspected_object *object, const double truth[2],
                         double tolerance) {
    tally->found++;
    for (int axis = 0; axis < 2; axis++) {
        const double error = fabs(object->offset[axis] - truth[axis]), deviation = object->deviations[axis];
        tally->within[0] += error <= 2 * deviation;
        tally->within[1] += error <= 3 * deviation;
        bench_check_memory(hm_array_push(&tally->errors, error) && hm_array_push(&tally->deviations, deviation));
    }

    const double shift = hypot(truth[0], truth[1]);
    tally->decided += object->verdict != HM_INSPECTED_UNOBSERVED;
    tally->wrong += object->verdict == HM_INSPECTED_SHIFTED && shift < 0.5 * tolerance;
    tally->wrong += object->verdict == HM_INSPECTED_IN_PLACE && shift > 1.5 * tolerance;
}

static int order_numbers(const void *a, const void *b) {
    return HM_ORDER(*(const double *)a, *(const double *)b);
}

static void print_tally(const survey_kind *kind, twin_fault fault, deviation_tally *tally) {
    const size_t count = tally->errors.count;
    if (count == 0) {
        printf("| %s | %s | 0 of %d | | | | | | |\n", kind->name, fault_names[fault], tally->present);
        return;
    }

    hm_array_sort(&tally->errors, order_numbers);
    hm_array_sort(&tally->deviations, order_numbers);

    printf("| %s | %s | %d of %d | %.0f %% | %.0f %% | %.1f | %.1f | %d of %d |", kind->name, fault_names[fault],
           tally->found, tally->present, 100.0 * tally->within[0] / (double)count,
           100.0 * tally->within[1] / (double)count, 1000 * tally->errors.items[count / 2],
           1000 * tally->deviations.items[count / 2], tally->wrong, tally->decided);
    if (tally->absent > 0) {
        printf(" %d of %d", tally->absent_found, tally->absent);
    }
    puts(" |");
}

static void inspect_design(const day_survey *survey, const hm_hall *design, twin_fault fault) {
    hm_inspect_options options = hm_default_inspect_options();
    options.tolerance = survey->kind->tolerance;
    options.sensor = survey->kind->is_sensor_given ? &survey->sensor : NULL;

    hm_inspection inspection;
    bench_require(hm_inspection_begin(&inspection, survey->context, &design->twin, &options, &bench_error));
    for (const day_scan *scan = survey->scans.items; scan < hm_array_end(&survey->scans); scan++) {
        bench_require(hm_inspection_begin_scan(&inspection, &scan->pose, true, &bench_error));
        bench_require(hm_inspection_add_points(&inspection, &scan->points, &bench_error));
    }
    bench_require(hm_inspection_finish(&inspection, &bench_error));

    deviation_tally tally = {0};
    for (size_t i = FIRST_EQUIPMENT; i < inspection.objects.count; i++) {
        const hm_inspected_object *object = &inspection.objects.items[i];
        if (is_replaced(fault, i)) {
            tally.absent++;
            tally.absent_found += object->is_found;
            continue;
        }

        double truth[3];
        hm_subtract(position_of(survey->built, i), position_of(design, i), truth);
        tally.present++;
        if (object->is_found) {
            tally_object(&tally, object, truth, options.tolerance);
        }
    }
    print_tally(survey->kind, fault, &tally);

    hm_array_free(&tally.errors);
    hm_array_free(&tally.deviations);
    hm_inspection_free(&inspection);
}

static void print_deviations_table(hm_context *context, hm_hall_options options) {
    options.effects = day_effects;
    hm_hall *built = NULL;
    bench_require(hm_hall_new(&options, &built, &bench_error));

    puts("Simulated. Errors and deviations are along x and y.\n");
    puts("| Scans | Twin | Found | Within 2 deviations | Within 3 | Median error [mm] | Median deviation [mm] "
         "| Wrong verdicts | Absent but fitted |");
    puts("| --- | --- | --- | --- | --- | --- | --- | --- | --- |");
    for (size_t i = 0; i < HM_COUNT_OF(survey_kinds); i++) {
        day_survey survey = {.context = context, .kind = &survey_kinds[i], .built = built};
        scan_round(&survey);
        for (twin_fault fault = EXACT; fault < TWIN_FAULTS; fault++) {
            hm_hall *design = NULL;
            bench_require(hm_hall_new(&options, &design, &bench_error));
            make_design(design, fault);
            inspect_design(&survey, design, fault);
            hm_hall_destroy(design);
        }

        for (size_t scan = 0; scan < survey.scans.count; scan++) {
            free((void *)survey.scans.items[scan].points.data);
        }
        hm_array_free(&survey.scans);
    }
    hm_hall_destroy(built);
}

int main(int argc, char **argv) {
    const bool wants_shifts = argc < 4 || strcmp(argv[3], "shifts") == 0;
    const bool wants_deviations = argc < 4 || strcmp(argv[3], "deviations") == 0;
    bench_check_usage(argc != 2 && argc <= 5 && (wants_shifts || wants_deviations),
                      "bench_installation [LENGTH WIDTH [shifts|deviations [SEED]]]");

    hm_hall_options options = hm_default_hall_options();
    if (argc >= 3) {
        options.size[0] = strtod(argv[1], NULL);
        options.size[1] = strtod(argv[2], NULL);
    }
    if (argc == 5) {
        options.seed = strtoull(argv[4], NULL, 10);
    }

    hm_context *context = bench_context();
    if (wants_shifts) {
        print_shifts_table(context, &options);
    }
    if (wants_deviations) {
        print_deviations_table(context, options);
    }
    return EXIT_SUCCESS;
}
