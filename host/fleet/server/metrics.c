// Counters and histograms, as JSON and in Prometheus's text format.
#include "host/fleet/server/metrics.h"

#include <stdio.h>

#include "base/machine.h"
#include "base/names.h"
#include "host/fleet/service/health.h"

static const double first_bucket_seconds = 0.0005;

// The gauges of all halls, at one moment.
typedef HM_ARRAY(hm_hall_gauges) fleet_gauges;

void hm_metrics_free(hm_metrics *metrics) {
    hm_array_free(&metrics->operations);
    hm_array_free(&metrics->robots);
}

// The robot of a scan that may be counted under its name, or null.
static const char *scanning_robot(const hm_job *job) {
    if (!job->operation || strcmp(job->operation->name, "scan") != 0 || job->status == HM_ERROR_DENIED) {
        return NULL;
    }

    const char *name = hm_job_robot(job);
    if (!name || strlen(name) > HM_MAX_WIRE_NAME_BYTES || !hm_is_printable(name)) {
        return NULL;
    }
    return name;
}

// Null unless the job is a scan, and where memory runs out. The robots beyond a fleet's limit share one more set of
// counters, which has no name.
static hm_robot_counters *counters_for(hm_metrics *metrics, const hm_job *job) {
    const char *name = scanning_robot(job);
    if (!name) {
        return NULL;
    }

    for (size_t i = 0; i < metrics->robots.count; i++) {
        if (i == HM_MAX_FLEET || strcmp(metrics->robots.items[i].robot, name) == 0) {
            return &metrics->robots.items[i];
        }
    }

    hm_robot_counters fresh = {0};
    if (metrics->robots.count < HM_MAX_FLEET) {
        snprintf(fresh.robot, sizeof fresh.robot, "%s", name);
    }
    if (!hm_array_push(&metrics->robots, fresh)) {
        return NULL;
    }
    return &metrics->robots.items[metrics->robots.count - 1];
}

// Null where memory runs out.
static hm_histogram *histogram_for(hm_metrics *metrics, const char *op) {
    for (size_t i = 0; i < metrics->operations.count; i++) {
        if (strcmp(metrics->operations.items[i].op, op) == 0) {
            return &metrics->operations.items[i];
        }
    }

    const hm_histogram fresh = {.op = op};
    if (!hm_array_push(&metrics->operations, fresh)) {
        return NULL;
    }
    return &metrics->operations.items[metrics->operations.count - 1];
}

// Whether the job is a whole scan, or the last piece of one.
static bool ends_scan(const hm_job *job) {
    const cJSON *piece = hm_json_member(job->request, "piece");
    return !piece || cJSON_GetNumberValue(piece) + 1 == cJSON_GetNumberValue(hm_json_member(job->request, "pieces"));
}

bool hm_metrics_within_rate(hm_metrics *metrics, const hm_job *job, double rate) {
    const bool is_later_piece = cJSON_GetNumberValue(hm_json_member(job->request, "piece")) > 0;
    if (rate <= 0 || is_later_piece) {
        return true;
    }
    hm_robot_counters *counters = counters_for(metrics, job);
    if (!counters) {
        return true;
    }

    // A robot may run ahead by a second, of which this scan takes its share.
    const double interval = 1 / rate, now = hm_seconds();
    if (counters->rate_due > now + fmax(1 - interval, 0)) {
        return false;
    }
    counters->rate_due = fmax(counters->rate_due, now) + interval;
    return true;
}

static double bucket_end(int bucket) {
    return bucket + 1 < HM_BUCKETS ? ldexp(first_bucket_seconds, bucket) : INFINITY;
}

void hm_metrics_count(hm_metrics *metrics, const hm_job *job) {
    const bool is_refused = job->status != HM_OK;
    hm_robot_counters *counters = counters_for(metrics, job);
    if (counters) {
        counters->refused += is_refused;
        counters->scans += !is_refused && ends_scan(job);
        counters->bytes += (double)job->bytes;
        if (job->drift.scans > 0 && *counters->robot) {
            counters->drift = job->drift;
        }
    }

    hm_histogram *histogram = histogram_for(metrics, job->operation ? job->operation->name : "unknown");
    if (histogram) {
        const double seconds = hm_seconds() - job->arrived;
        histogram->refused += is_refused;
        histogram->seconds += seconds;
        for (int bucket = 0; bucket < HM_BUCKETS; bucket++) {
            histogram->counts[bucket] += seconds <= bucket_end(bucket);
        }
    }
}

static void print_label_value(const char *value, FILE *text) {
    for (const char *at = value; *at; at++) {
        if (*at == '"' || *at == '\\') {
            fputc('\\', text);
        }
        fputc(*at, text);
    }
}

static void print_robots(const hm_metrics *metrics, FILE *text) {
    enum { COUNTERS = 3 };
    static const char *const names[COUNTERS] = {"scans", "scan_bytes", "refused_scans"};
    for (int counter = 0; counter < COUNTERS; counter++) {
        fprintf(text, "# TYPE hallmap_%s_total counter\n", names[counter]);
        for (size_t i = 0; i < metrics->robots.count; i++) {
            const hm_robot_counters *robot = &metrics->robots.items[i];
            const double values[COUNTERS] = {robot->scans, robot->bytes, robot->refused};
            fprintf(text, "hallmap_%s_total{robot=\"", names[counter]);
            print_label_value(robot->robot, text);
            fprintf(text, "\"} %.0f\n", values[counter]);
        }
    }
}

static void print_drift(const hm_metrics *metrics, FILE *text) {
    enum { SERIES = 4 };
    static const char *const names[SERIES] = {"drift_meters", "drift_radians", "corrected_scans_total",
                                              "unmatched_scans_total"};
    static const char *const types[SERIES] = {"gauge", "gauge", "counter", "counter"};
    for (int series = 0; series < SERIES; series++) {
        fprintf(text, "# TYPE hallmap_%s %s\n", names[series], types[series]);
        for (size_t i = 0; i < metrics->robots.count; i++) {
            const hm_robot_counters *robot = &metrics->robots.items[i];
            const hm_drift_report *drift = &robot->drift;
            if (drift->scans == 0) {
                continue;
            }

            const double values[SERIES] = {drift->present.shift, drift->present.turn, (double)drift->corrected,
                                           (double)drift->unmatched};
            fprintf(text, "hallmap_%s{robot=\"", names[series]);
            print_label_value(robot->robot, text);
            fprintf(text, "\"} %.15g\n", hm_round_to_millionths(values[series]));
        }
    }
}

// Prints a series up to its last label's closing quote. The robot may be null.
static void begin_series(const char *name, const char *hall, const char *robot, FILE *text) {
    fprintf(text, "hallmap_%s{hall=\"", name);
    print_label_value(hall, text);
    if (robot) {
        fputs("\",robot=\"", text);
        print_label_value(robot, text);
    }
    fputc('"', text);
}

static void print_health(const fleet_gauges *halls, FILE *text) {
    fputs("# TYPE hallmap_robot_health gauge\n", text);
    for (size_t h = 0; h < halls->count; h++) {
        const hm_hall_gauges *hall = &halls->items[h];
        for (size_t i = 0; i < hall->robots.count; i++) {
            const hm_robot_gauges *robot = &hall->robots.items[i];
            for (int state = 0; state < HM_HEALTH_STATES; state++) {
                begin_series("robot_health", hall->hall, robot->robot, text);
                fprintf(text, ",state=\"%s\"} %d\n", hm_health_state_names[state], state == (int)robot->state);
            }
        }
    }
}

static void print_clocks(const fleet_gauges *halls, FILE *text) {
    fputs("# TYPE hallmap_clock_offset_seconds gauge\n", text);
    for (size_t h = 0; h < halls->count; h++) {
        const hm_hall_gauges *hall = &halls->items[h];
        for (size_t i = 0; i < hall->robots.count; i++) {
            const hm_robot_gauges *robot = &hall->robots.items[i];
            if (!isnan(robot->clock_offset)) {
                begin_series("clock_offset_seconds", hall->hall, robot->robot, text);
                fprintf(text, "} %.3f\n", robot->clock_offset);
            }
        }
    }
}

static void print_untracked(const fleet_gauges *halls, FILE *text) {
    fputs("# TYPE hallmap_untracked_findings gauge\n", text);
    for (size_t h = 0; h < halls->count; h++) {
        begin_series("untracked_findings", halls->items[h].hall, NULL, text);
        fprintf(text, "} %zu\n", halls->items[h].untracked);
    }
}

static void print_histogram(const hm_histogram *histogram, FILE *text) {
    const char *op = histogram->op;
    for (int bucket = 0; bucket + 1 < HM_BUCKETS; bucket++) {
        fprintf(text, "hallmap_request_seconds_bucket{op=\"%s\",le=\"%g\"} %.0f\n", op, bucket_end(bucket),
                (double)histogram->counts[bucket]);
    }

    const double requests = (double)histogram->counts[HM_BUCKETS - 1];
    fprintf(text, "hallmap_request_seconds_bucket{op=\"%s\",le=\"+Inf\"} %.0f\n", op, requests);
    fprintf(text, "hallmap_request_seconds_sum{op=\"%s\"} %.6f\n", op, histogram->seconds);
    fprintf(text, "hallmap_request_seconds_count{op=\"%s\"} %.0f\n", op, requests);
}

static bool add_prometheus(const hm_metrics *metrics, const fleet_gauges *halls, size_t open_jobs, cJSON *answer) {
    char *bytes = NULL;
    size_t size = 0;
    FILE *text = open_memstream(&bytes, &size);
    if (!text) {
        return false;
    }

    fprintf(text, "# TYPE hallmap_open_requests gauge\nhallmap_open_requests %zu\n", open_jobs);
    fprintf(text, "# TYPE hallmap_denied_total counter\nhallmap_denied_total %.0f\n", metrics->denied);
    print_robots(metrics, text);
    print_drift(metrics, text);
    print_health(halls, text);
    print_clocks(halls, text);
    print_untracked(halls, text);
    fputs("# TYPE hallmap_request_seconds histogram\n", text);
    for (size_t i = 0; i < metrics->operations.count; i++) {
        print_histogram(&metrics->operations.items[i], text);
    }

    // hm_json_add_text would replace the line breaks.
    const bool added = fclose(text) == 0 && hm_json_add(answer, "text", cJSON_CreateString(bytes));
    free(bytes);
    return added;
}

static bool add_robot(const hm_robot_counters *robot, cJSON *json) {
    bool added = hm_json_add_text(json, "robot", robot->robot) && hm_json_add_number(json, "scans", robot->scans) &&
                 hm_json_add_number(json, "bytes", robot->bytes) && hm_json_add_number(json, "refused", robot->refused);
    if (robot->drift.scans > 0) {
        added = added && hm_drift_report_add_json(&robot->drift, hm_json_add_object(json, "drift"));
    }
    return added;
}

static bool add_histogram(const hm_histogram *histogram, cJSON *json) {
    double counts[HM_BUCKETS];
    for (int bucket = 0; bucket < HM_BUCKETS; bucket++) {
        counts[bucket] = (double)histogram->counts[bucket];
    }

    return hm_json_add_text(json, "op", histogram->op) &&
           hm_json_add_number(json, "requests", counts[HM_BUCKETS - 1]) &&
           hm_json_add_number(json, "refused", (double)histogram->refused) &&
           hm_json_add_number(json, "seconds", hm_round_to_millionths(histogram->seconds)) &&
           hm_json_add_numbers(json, "within", counts, HM_BUCKETS);
}

static bool add_hall(const hm_hall_gauges *hall, cJSON *json) {
    bool added =
        hm_json_add_text(json, "hall", hall->hall) && hm_json_add_number(json, "untracked", (double)hall->untracked);
    cJSON *robots = hm_json_add_array(json, "robots");
    added = added && robots;

    for (size_t i = 0; i < hall->robots.count && added; i++) {
        const hm_robot_gauges *robot = &hall->robots.items[i];
        cJSON *item = hm_json_add_object(robots, NULL);
        added = hm_json_add_text(item, "robot", robot->robot) &&
                hm_json_add_text(item, "state", hm_health_state_names[robot->state]);
        if (!isnan(robot->clock_offset)) {
            added = added && hm_json_add_number(item, "clock_offset", robot->clock_offset);
        }
    }
    return added;
}

static bool add_json(const hm_metrics *metrics, const fleet_gauges *halls, size_t open_jobs, cJSON *answer) {
    const double uptime = round(1e3 * (hm_seconds() - metrics->start_time)) / 1e3;
    cJSON *robots = hm_json_add_array(answer, "robots");
    cJSON *operations = hm_json_add_array(answer, "operations");
    cJSON *hall_list = hm_json_add_array(answer, "halls");
    bool added = robots && operations && hall_list && hm_json_add_number(answer, "uptime", uptime) &&
                 hm_json_add_number(answer, "open_requests", (double)open_jobs) &&
                 hm_json_add_number(answer, "denied", metrics->denied);

    for (size_t i = 0; i < metrics->robots.count && added; i++) {
        added = add_robot(&metrics->robots.items[i], hm_json_add_object(robots, NULL));
    }
    for (size_t i = 0; i < metrics->operations.count && added; i++) {
        added = add_histogram(&metrics->operations.items[i], hm_json_add_object(operations, NULL));
    }
    for (size_t i = 0; i < halls->count && added; i++) {
        added = add_hall(&halls->items[i], hm_json_add_object(hall_list, NULL));
    }
    return added;
}

// The caller frees the gauges even where memory runs out.
static bool read_gauges(const hm_metrics *metrics, fleet_gauges *halls) {
    bool added = true;
    for (size_t i = 0; i < metrics->hall_count && added; i++) {
        added =
            hm_array_push(halls, (hm_hall_gauges){0}) && hm_service_read_gauges(metrics->halls[i], &halls->items[i]);
    }
    return added;
}

hm_status hm_metrics_answer(const hm_metrics *metrics, const cJSON *request, size_t open_jobs, cJSON *answer,
                            hm_error *error) {
    enum { AS_JSON, AS_PROMETHEUS, FORMATS };
    static const char *const format_names[FORMATS] = {"json", "prometheus"};
    int format = AS_JSON;
    HM_TRY(hm_json_optional_choice(request, "format", format_names, FORMATS, &format, error));

    fleet_gauges halls = {0};
    bool added = read_gauges(metrics, &halls);
    if (format == AS_PROMETHEUS) {
        added = added && add_prometheus(metrics, &halls, open_jobs, answer);
    } else {
        added = added && add_json(metrics, &halls, open_jobs, answer);
    }

    for (size_t i = 0; i < halls.count; i++) {
        hm_array_free(&halls.items[i].robots);
    }
    hm_array_free(&halls);
    HM_TRY_ALLOC(added, error);
    return HM_OK;
}
