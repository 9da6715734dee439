// Routes as JSON.
#include "base/json.h"

#include "host/analysis/route/routing.h"

static bool add_cells(const hm_graph *graph, const hm_errand *errand, cJSON *path) {
    const int32_t arrival = hm_timing_of(errand).arrival;
    bool added = path != NULL;
    for (const hm_visit *visit = errand->route.items; visit < hm_array_end(&errand->route); visit++) {
        for (int32_t time = visit->arrives; time <= hm_min(visit->leaves, arrival); time++) {
            added = added && hm_json_add_numbers(path, NULL, graph->places.items[visit->place].at, 2);
        }
    }
    return added;
}

// One that is passed at an even pace along a straight line is no corner.
static bool is_corner(const hm_graph *graph, const hm_visit *visit) {
    const double *before = graph->places.items[visit[-1].place].at, *at = graph->places.items[visit->place].at,
                 *after = graph->places.items[visit[1].place].at;
    return visit->leaves != visit->arrives || visit->arrives - visit[-1].leaves != visit[1].arrives - visit->leaves ||
           hypot(before[0] + after[0] - 2 * at[0], before[1] + after[1] - 2 * at[1]) > 1e-7;
}

static bool add_corners(const hm_graph *graph, const hm_errand *errand, double start, cJSON *path) {
    bool added = path != NULL;
    for (size_t i = 0; i < errand->route.count; i++) {
        const hm_visit *visit = &errand->route.items[i];
        const double *at = graph->places.items[visit->place].at;
        const int32_t leaves = i + 1 < errand->route.count ? visit->leaves : hm_timing_of(errand).arrival;
        if (i == 0 || i + 1 == errand->route.count || is_corner(graph, visit)) {
            added = added &&
                    hm_json_add_point(path, NULL, (const double[3]){at[0], at[1], start + HM_TICK * visit->arrives}) &&
                    (leaves == visit->arrives ||
                     hm_json_add_point(path, NULL, (const double[3]){at[0], at[1], start + HM_TICK * leaves}));
        }
    }
    return added;
}

static bool add_stops(const hm_graph *graph, const hm_errand *errand, double start, cJSON *list) {
    const double tick = hm_tick_seconds(graph);
    const hm_visit *visit = errand->route.items;
    bool added = list != NULL;
    for (size_t i = 0; i < errand->stops.count && added; i++) {
        while (visit->stops_done <= (int32_t)i) {
            visit++;
        }
        const double *at = graph->places.items[visit->place].at;
        cJSON *json = hm_json_add_object(list, NULL);
        added = hm_json_add_numbers(
                    json, "at", (const double[2]){hm_round_to_millionths(at[0]), hm_round_to_millionths(at[1])}, 2) &&
                hm_json_add_number(json, "arrives", hm_round_to_millionths(start + tick * visit->arrives)) &&
                hm_json_add_number(json, "dwell", hm_round_to_millionths(tick * errand->stops.items[i].dwell));
    }
    return added;
}

bool hm_errand_add_json(const hm_routing *routing, const hm_errand *errand, double start, cJSON *json) {
    const hm_graph *graph = &routing->graph;
    const hm_timing timing = hm_timing_of(errand);
    const double tick = hm_tick_seconds(graph);
    return hm_json_add_text(json, "robot", errand->name) &&
           hm_json_add_number(json, "arrival", hm_round_to_millionths(start + tick * timing.arrival)) &&
           hm_json_add_number(json, "moving", hm_round_to_millionths(tick * timing.moving)) &&
           hm_json_add_number(json, "waiting",
                              hm_round_to_millionths(tick * (timing.arrival - timing.moving - timing.dwelling))) &&
           hm_json_add_number(json, "halts", timing.halts) &&
           add_stops(graph, errand, start, hm_json_add_array(json, "stops")) &&
           (graph->is_unit ? add_cells(graph, errand, hm_json_add_array(json, "path"))
                           : add_corners(graph, errand, start, hm_json_add_array(json, "path")));
}

bool hm_routing_add_json(const hm_routing *routing, cJSON *answer) {
    cJSON *list = hm_json_add_array(answer, "robots");
    const double tick = hm_tick_seconds(&routing->graph), count = (double)routing->errands.count;
    double last = 0, sum = 0, alone = 0, halts = 0;
    bool added = list != NULL;
    for (const hm_errand *errand = routing->errands.items; errand < hm_array_end(&routing->errands) && added;
         errand++) {
        const hm_timing timing = hm_timing_of(errand);
        last = fmax(last, timing.arrival), sum += timing.arrival, alone += errand->alone, halts += timing.halts;
        added = hm_errand_add_json(routing, errand, 0, hm_json_add_object(list, NULL));
    }
    return added && hm_json_add_number(answer, "last_arrival", hm_round_to_millionths(tick * last)) &&
           hm_json_add_number(answer, "mean_arrival", hm_round_to_millionths(tick * sum / count)) &&
           hm_json_add_number(answer, "mean_alone", hm_round_to_millionths(tick * alone / count)) &&
           hm_json_add_number(answer, "halts", halts) &&
           hm_json_add_number(answer, "cost", hm_round_to_millionths(hm_routing_cost(routing))) &&
           hm_json_add_text(answer, "method", routing->was_joint ? "joint" : "priority");
}
