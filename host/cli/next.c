// hallmap next: offers the next scan positions.
#include "host/cli/command.h"
#include "host/cli/print.h"
#include "host/pipeline/planning/next_file.h"

static hm_status check(const hm_call *call, hm_error *error) {
    return hm_check_station_count(call->settings, error);
}

static hm_status run(hm_call *call, hm_error *error) {
    const hm_settings *settings = call->settings;
    hm_next_file_options options = {.map_path = call->operands[0],
                                    .static_path = hm_text_of(settings, HM_SET_STATIC),
                                    .pending_path = hm_text_of(settings, HM_SET_SCANNED),
                                    .exchange = hm_exchange_options_from(settings),
                                    .from = hm_given_numbers_of(settings, HM_SET_FROM),
                                    .count = hm_station_count_from(settings)};
    HM_TRY(hm_planning_from(settings, call->sensor, &options.planning, error));

    return hm_next_from_file(call->context, &options, call->answer, error);
}

const hm_command hm_next_command = {
    .name = "next",
    .bit = HM_FOR_NEXT,
    .operands = "MAP",
    .fewest_operands = 1,
    .most_operands = 1,
    .summary = "Offer the next scan positions",
    .example = "hall.h5 --from 12,5.5,1.0 --sensor blk360",
    .check = check,
    .run = run,
    .print = hm_print_stations,
};
