// The life of a routing problem, and the timing and cost of its routes.
#include "host/analysis/route/problem.h"

#include "host/core/settings/fields.h"

hm_routing hm_default_routing(void) {
    hm_routing routing = {.ordering = HM_BY_TABU_AND_REPAIR, .seconds = hm_setting_default(HM_SET_TIME_LIMIT)};
    hm_setting_defaults(HM_SET_WEIGHTS, routing.weights);
    return routing;
}

void hm_routing_free(hm_routing *routing) {
    for (size_t i = 0; i < routing->tasks.count; i++) {
        hm_array_free(&routing->tasks.items[i].stops);
        hm_array_free(&routing->tasks.items[i].route);
    }
    hm_array_free(&routing->tasks);

    for (size_t i = 0; i < routing->tracks.count; i++) {
        hm_array_free(&routing->tracks.items[i].corners);
    }
    hm_array_free(&routing->tracks);

    hm_graph_free(&routing->graph);
}

hm_timing hm_timing_of(const hm_routing_task *task) {
    hm_timing timing = {0};
    int32_t stops_done = 0;
    for (size_t i = 0; i < task->route.count; i++) {
        const hm_visit *visit = &task->route.items[i];
        if (i > 0) {
            timing.moving += visit->arrives - visit[-1].leaves;

            const bool is_at_stop = visit->stops_done != stops_done;
            if (!is_at_stop && visit->leaves > visit->arrives) {
                timing.halts++;
            }
        }

        timing.arrival = visit->arrives;
        for (; stops_done < visit->stops_done; stops_done++) {
            timing.dwelling += task->stops.items[stops_done].dwell;
            timing.arrival += task->stops.items[stops_done].dwell;
        }
    }
    return timing;
}

hm_fleet_timing hm_fleet_timing_of(const hm_routing *routing) {
    hm_fleet_timing fleet = {0};
    for (size_t i = 0; i < routing->tasks.count; i++) {
        const hm_routing_task *task = &routing->tasks.items[i];
        const hm_timing timing = hm_timing_of(task);
        fleet.last_arrival = fmax(fleet.last_arrival, timing.arrival);
        fleet.arrival_sum += timing.arrival;
        fleet.alone_sum += task->alone;
        fleet.halts += timing.halts;
    }
    return fleet;
}

double hm_routing_cost(const hm_routing *routing) {
    const hm_fleet_timing fleet = hm_fleet_timing_of(routing);
    const double *weights = routing->weights;
    const double weighted_ticks = weights[HM_WEIGHT_LAST_ARRIVAL] * fleet.last_arrival +
                                  weights[HM_WEIGHT_MEAN_ARRIVAL] * fleet.arrival_sum / (double)routing->tasks.count;
    return hm_tick_seconds(&routing->graph) * weighted_ticks + weights[HM_WEIGHT_HALTS] * fleet.halts;
}
