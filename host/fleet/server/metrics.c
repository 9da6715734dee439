// Counters and histograms, as JSON and in Prometheus's text format.
#include "host/fleet/server/metrics.h"

#include <stdio.h>

#include "base/machine.h"
#include "base/names.h"
#include "host/fleet/service/state.h"

void hm_metrics_free(hm_metrics *metrics) {
    hm_array_free(&metrics->operations);
    hm_array_free(&metrics->robots);
}

// Null unless the job is a scan. The robots beyond a fleet's limit share the tally without a name.
static hm_tally *tally_of(hm_metrics *metrics, const hm_job *job) {
    const char *name = cJSON_GetStringValue(hm_json_member(job->request, "robot"));
    if (!job->operation || strcmp(job->operation->name, "scan") != 0 || !name ||
        strlen(name) > HM_MAX_WIRE_NAME_BYTES || !hm_is_printable(name) || job->status == HM_ERROR_DENIED) {
        return NULL;
    }
    for (size_t i = 0; i < metrics->robots.count; i++) {
        if (strcmp(metrics->robots.items[i].robot, name) == 0 || i == HM_MAX_FLEET) {
            return &metrics->robots.items[i];
        }
    }
    hm_tally fresh = {0};
    snprintf(fresh.robot, sizeof fresh.robot, "%s", metrics->robots.count < HM_MAX_FLEET ? name : "");
    return hm_array_push(&metrics->robots, fresh) ? &metrics->robots.items[metrics->robots.count - 1] : NULL;
}

static bool ends_scan(const hm_job *job) {
    const cJSON *piece = hm_json_member(job->request, "piece");
    return !piece || cJSON_GetNumberValue(piece) + 1 == cJSON_GetNumberValue(hm_json_member(job->request, "pieces"));
}

bool hm_metrics_within_rate(hm_metrics *metrics, const hm_job *job, double rate) {
    hm_tally *tally =
        rate > 0 && !(cJSON_GetNumberValue(hm_json_member(job->request, "piece")) > 0) ? tally_of(metrics, job) : NULL;
    if (tally && tally->due > hm_seconds() + fmax(1 - 1 / rate, 0)) {
        return false;
    }
    if (tally) {
        tally->due = fmax(tally->due, hm_seconds()) + 1 / rate;
    }
    return true;
}

static double bucket_end(int bucket) {
    return bucket + 1 < HM_BUCKETS ? ldexp(0.0005, bucket) : INFINITY;
}

void hm_metrics_count(hm_metrics *metrics, const hm_job *job) {
    const char *op = job->operation ? job->operation->name : "unknown";
    hm_tally *tally = tally_of(metrics, job);
    if (tally) {
        tally->refused += job->status != HM_OK;
        tally->scans += job->status == HM_OK && ends_scan(job);
        tally->bytes += (double)job->bytes;
    }
    size_t index = 0;
    while (index < metrics->operations.count && strcmp(metrics->operations.items[index].op, op) != 0) {
        index++;
    }
    if (index < metrics->operations.count || hm_array_push(&metrics->operations, ((hm_histogram){.op = op}))) {
        hm_histogram *histogram = &metrics->operations.items[index];
        const double seconds = hm_seconds() - job->arrived;
        histogram->refused += job->status != HM_OK;
        histogram->seconds += seconds;
        for (int bucket = 0; bucket < HM_BUCKETS; bucket++) {
            histogram->counts[bucket] += seconds <= bucket_end(bucket);
        }
    }
}

static void put_robots(const hm_metrics *metrics, FILE *text) {
    static const char *const names[] = {"scans", "scan_bytes", "refused_scans"};
    for (size_t kind = 0; kind < HM_COUNT_OF(names); kind++) {
        fprintf(text, "# TYPE hallmap_%s_total counter\n", names[kind]);
        for (size_t i = 0; i < metrics->robots.count; i++) {
            const hm_tally *tally = &metrics->robots.items[i];
            fprintf(text, "hallmap_%s_total{robot=\"", names[kind]);
            for (const char *at = tally->robot; *at; at++) {
                fprintf(text, *at == '"' || *at == '\\' ? "\\%c" : "%c", *at);
            }
            fprintf(text, "\"} %.0f\n", ((const double[]){tally->scans, tally->bytes, tally->refused})[kind]);
        }
    }
}

static bool add_prometheus(const hm_metrics *metrics, size_t open_jobs, cJSON *answer) {
    char *bytes = NULL;
    size_t size = 0;
    FILE *text = open_memstream(&bytes, &size);
    if (!text) {
        return false;
    }
    fprintf(text,
            "# TYPE hallmap_open_requests gauge\nhallmap_open_requests %zu\n# TYPE hallmap_denied_total "
            "counter\nhallmap_denied_total %.0f\n",
            open_jobs, metrics->denied);
    put_robots(metrics, text);
    fputs("# TYPE hallmap_request_seconds histogram\n", text);
    for (size_t i = 0; i < metrics->operations.count; i++) {
        const hm_histogram *histogram = &metrics->operations.items[i];
        for (int bucket = 0; bucket < HM_BUCKETS; bucket++) {
            fprintf(text, "hallmap_request_seconds_bucket{op=\"%s\",le=\"", histogram->op);
            fprintf(text, bucket + 1 < HM_BUCKETS ? "%g" : "+Inf", bucket_end(bucket));
            fprintf(text, "\"} %.0f\n", (double)histogram->counts[bucket]);
        }
        fprintf(text, "hallmap_request_seconds_sum{op=\"%s\"} %.6f\nhallmap_request_seconds_count{op=\"%s\"} %.0f\n",
                histogram->op, histogram->seconds, histogram->op, (double)histogram->counts[HM_BUCKETS - 1]);
    }
    const bool added = fclose(text) == 0 && hm_json_add(answer, "text", cJSON_CreateString(bytes));
    free(bytes);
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
           hm_json_add_number(json, "seconds", round(1e6 * histogram->seconds) / 1e6) &&
           hm_json_add_numbers(json, "within", counts, HM_BUCKETS);
}

hm_status hm_metrics_answer(const hm_metrics *metrics, const cJSON *request, size_t open_jobs, cJSON *answer,
                            hm_error *error) {
    int format = 0;
    HM_TRY(hm_json_optional_choice(request, "format", (const char *const[]){"json", "prometheus"}, 2, &format, error));
    if (format == 1) {
        return add_prometheus(metrics, open_jobs, answer) ? HM_OK : hm_fail_memory(error);
    }
    cJSON *robots = hm_json_add_array(answer, "robots"), *operations = hm_json_add_array(answer, "operations");
    bool added = robots && operations &&
                 hm_json_add_number(answer, "uptime", round(1e3 * (hm_seconds() - metrics->began)) / 1e3) &&
                 hm_json_add_number(answer, "open_requests", (double)open_jobs) &&
                 hm_json_add_number(answer, "denied", metrics->denied);
    for (size_t i = 0; i < metrics->robots.count && added; i++) {
        const hm_tally *tally = &metrics->robots.items[i];
        cJSON *json = hm_json_add_object(robots, NULL);
        added = hm_json_add_text(json, "robot", tally->robot) && hm_json_add_number(json, "scans", tally->scans) &&
                hm_json_add_number(json, "bytes", tally->bytes) && hm_json_add_number(json, "refused", tally->refused);
    }
    for (size_t i = 0; i < metrics->operations.count && added; i++) {
        added = add_histogram(&metrics->operations.items[i], hm_json_add_object(operations, NULL));
    }
    return added ? HM_OK : hm_fail_memory(error);
}
