// hallmap route: plans routes on which a fleet's robots never meet.
#include <stdio.h>

#include "host/cli/command.h"
#include "host/cli/print.h"
#include "host/pipeline/routing/route_files.h"

enum { MOST_ROWS = 40 }; // of robots that are printed for a person

static hm_status run(hm_call *call, hm_error *error) {
    const hm_settings *settings = call->settings;
    hm_route_files_options options = {.graph_path = call->operands[0],
                                      .tasks_path = call->operands[1],
                                      .exchange = hm_exchange_options_from(settings),
                                      .ordering = (hm_ordering)hm_choice_of(settings, HM_SET_ORDER),
                                      .time_limit = hm_number_of(settings, HM_SET_TIME_LIMIT)};
    memcpy(options.weights, hm_numbers_of(settings, HM_SET_WEIGHTS), sizeof options.weights);
    HM_TRY(hm_planning_from(settings, call->sensor, &options.planning, error));

    return hm_route_files(call->context, &options, call->answer, error);
}

static void print(const cJSON *answer) {
    const cJSON *robots = hm_json_member(answer, "robots");
    const int count = cJSON_GetArraySize(robots);
    printf("%-16s %12s %12s %12s %6s\n", "robot", "arrival [s]", "moving [s]", "waiting [s]", "halts");
    for (int i = 0; i < count && i < MOST_ROWS; i++) {
        const cJSON *robot = cJSON_GetArrayItem(robots, i);
        printf("%-16s %12.1f %12.1f %12.1f %6.0f\n", hm_text_in(robot, "robot"), hm_number_in(robot, "arrival"),
               hm_number_in(robot, "moving"), hm_number_in(robot, "waiting"), hm_number_in(robot, "halts"));
    }
    if (count > MOST_ROWS) {
        printf("and %d more; --json gives them all.\n", count - MOST_ROWS);
    }

    hm_print_members(answer);
}

const hm_command hm_route_command = {
    .name = "route",
    .bit = HM_FOR_ROUTE,
    .operands = "GRID TASKS",
    .fewest_operands = 2,
    .most_operands = 2,
    .summary = "Plan routes on which a fleet's robots never meet",
    .example = "roadmap.json tasks.json --robot-radius 0.4",
    .run = run,
    .print = print,
};
