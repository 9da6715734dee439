// bench_installation [LENGTH WIDTH]: the confusion tables of Rozlivek's shifted-object test, on simulated tripod scans.
//
// An object is positive if it is further from its place along the floor than the threshold. One that is reported as
// missing counts as positive, and one that is unobserved as negative.
#include <stdio.h>

#include "host/analysis/inspect/inspection.h"
#include "host/analysis/plan/prior.h"
#include "host/pipeline/sim/stage.h"

enum { MOST_STATIONS = 40 };

// The paper's variances, in square metres.
static const struct {
    const char *name;
    double share, variance;
} disturbances[] = {{"small", 1.0 / 3, 0.01}, {"medium", 2.0 / 3, 0.25}, {"big", 1, 1}};
static const double thresholds[] = {0.005, 0.01, 0.02, 0.05};

typedef struct trial {
    hm_context *context;
    hm_hall *design, *built;
    hm_sensor sensor;
    hm_scanner scans[MOST_STATIONS];
    size_t count;
} trial;

static void disturb(const trial *job, size_t kind) {
    hm_random random = hm_random_stream(kind, 0);
    for (size_t i = 1; i < job->design->twin.objects.count; i++) {
        const bool moves = hm_random_between(&random, 0, 1) < disturbances[kind].share;
        for (int axis = 0; axis < 2; axis++) {
            job->built->twin.objects.items[i].hall_from_shape.position[axis] =
                job->design->twin.objects.items[i].hall_from_shape.position[axis] +
                (moves ? hm_random_normal(&random, sqrt(disturbances[kind].variance)) : 0);
        }
    }
}

// The stations are planned in the hall as built, so that none stands in an object; the first so many are a plan too.
static hm_status scan(trial *job, hm_prior_plan *plan, hm_stage *stage, hm_error *error) {
    hm_prior_request request = hm_default_prior_request();
    request.twin = &job->built->twin;
    request.count = 1;
    request.candidates = 400;
    request.planning.robot_radius = 0.3;
    hm_status status = HM_ERROR_INPUT;
    for (int i = 0; i < 10 && (status != HM_OK || plan->views.count < 100); i++) {
        hm_prior_plan_free(plan);
        *plan = (hm_prior_plan){0};
        hm_hall_round(job->design, 0.1 * i, request.start, &(double){0});
        request.start[2] = 1;
        status = hm_plan_prior(job->context, &request, plan, error);
    }
    HM_TRY(status);
    HM_TRY(hm_choose_stations(job->context->pool, &plan->views, &(hm_demand){.most = MOST_STATIONS, .enough = INFINITY},
                              &plan->stations, error));
    HM_TRY(hm_stage_build(request.twin, request.start, stage, error));
    for (job->count = 0; job->count < plan->stations.count; job->count++) {
        const hm_pose pose = hm_pose_from_angles(plan->candidates.positions.items[plan->stations.items[job->count]].at,
                                                 0, 0, (double)job->count);
        hm_scanner_free(&job->scans[job->count]);
        job->scans[job->count] = (hm_scanner){.sensor = job->sensor, .columns = 1440, .rows = 600};
        HM_TRY(hm_stage_scan(stage, &job->scans[job->count], job->context->pool, &pose, job->count, error));
    }
    return HM_OK;
}

static void print_row(const trial *job, const hm_inspection *found) {
    const size_t count = found->objects.count;
    int tables[HM_COUNT_OF(thresholds)][2][2] = {0}, measured = 0;
    for (size_t i = 1; i < count; i++) {
        const hm_inspected *object = &found->objects.items[i];
        const double *designed = job->design->twin.objects.items[i].hall_from_shape.position,
                     *built = job->built->twin.objects.items[i].hall_from_shape.position;
        const double x = built[0] - designed[0], y = built[1] - designed[1];
        for (size_t t = 0; t < HM_COUNT_OF(thresholds); t++) {
            tables[t][hypot(x, y) > thresholds[t]]
                  [object->verdict == HM_ABSENT || hypot(object->offset[0], object->offset[1]) > thresholds[t]]++;
        }
        measured += object->is_found && hypot(object->offset[0] - x, object->offset[1] - y) < thresholds[0];
    }
    for (size_t t = 0; t < HM_COUNT_OF(thresholds); t++) {
        printf(" %d %d / %d %d, %.3f |", tables[t][0][0], tables[t][0][1], tables[t][1][0], tables[t][1][1],
               (tables[t][0][0] + tables[t][1][1]) / (double)(count - 1));
    }
    printf(" %.0f %% |\n", 100.0 * measured / (double)(count - 1));
}

static hm_status inspect(const trial *job, size_t kind, size_t stations, hm_inspection *found, hm_error *error) {
    hm_inspect_options options = hm_default_inspect_options();
    options.tolerance = thresholds[0];
    options.max_shift = fmax(options.max_shift, 3 * sqrt(disturbances[kind].variance));
    HM_TRY(hm_inspection_begin(found, job->context, &job->design->twin, &options, error));
    for (const hm_scanner *scanner = job->scans; scanner < job->scans + stations; scanner++) {
        const hm_points points = hm_packed_points(scanner->points.items, scanner->points.count / 3);
        HM_TRY(hm_inspection_begin_scan(found, &scanner->believed_pose, true, error));
        HM_TRY(hm_inspection_add_points(found, &points, error));
    }
    HM_TRY(hm_inspection_finish(found, error));
    printf("| %s | %zu |", disturbances[kind].name, stations);
    print_row(job, found);
    return HM_OK;
}

static hm_status run(trial *job, const hm_hall_options *options, hm_error *error) {
    HM_TRY(hm_context_new(NULL, &job->context, error));
    job->sensor = hm_default_sensor();
    HM_TRY(hm_sensor_preset("blk360", &job->sensor, error));
    HM_TRY(hm_hall_new(options, &job->design, error));
    HM_TRY(hm_hall_new(options, &job->built, error));
    puts("Simulated. Each cell is TN FP / FN TP, and the accuracy.\n\n"
         "| Disturbance | Stations | 5 mm | 10 mm | 20 mm | 50 mm | Offset within 5 mm |\n| --- | --- | --- | --- | "
         "--- | --- | --- |");
    hm_status status = HM_OK;
    for (size_t kind = 0; kind < HM_COUNT_OF(disturbances) && status == HM_OK; kind++) {
        hm_prior_plan plan = {0};
        hm_stage stage = {0};
        disturb(job, kind);
        status = scan(job, &plan, &stage, error);
        hm_stage_free(&stage);
        hm_prior_plan_free(&plan);
        for (size_t stations = job->count < 25 ? job->count : 25; stations <= job->count && status == HM_OK;
             stations += 5) {
            hm_inspection found;
            status = inspect(job, kind, stations, &found, error);
            hm_inspection_free(&found);
        }
    }
    return status;
}

int main(int count, char **words) {
    static trial job;
    hm_error error;
    hm_hall_options options = hm_default_hall_options();
    for (int axis = 0; axis < 2 && count == 3; axis++) {
        options.size[axis] = strtod(words[1 + axis], NULL);
    }
    if (run(&job, &options, &error) != HM_OK) {
        fprintf(stderr, "%s\n", error.message);
        return EXIT_FAILURE;
    }
    return EXIT_SUCCESS;
}
