// hallmap replay: plays a journal or scan files to a server.
#include "host/pipeline/replay/replay.h"
#include "host/cli/command.h"
#include "host/cli/print.h"

static hm_status run(hm_call *call, hm_error *error) {
    const hm_settings *settings = call->settings;
    const hm_replay_options options = {.inputs = hm_survey_from(call),
                                       .server = hm_client_options_from(settings),
                                       .pace = hm_number_of(settings, HM_SET_PACE),
                                       .scans_per_second = hm_number_of(settings, HM_SET_RATE),
                                       .robot = hm_text_of(settings, HM_SET_ROBOT),
                                       .sensor = call->sensor};
    return hm_replay(&options, call->answer, error);
}

const hm_command hm_replay_command = {
    .name = "replay",
    .bit = HM_FOR_REPLAY,
    .operands = "JOURNAL...|SCAN...",
    .fewest_operands = 1,
    .most_operands = SIZE_MAX,
    .summary = "Play a journal or scan files to a server",
    .example = "hall-data --pace 10 --server tcp://127.0.0.1:5556",
    .run = run,
    .print = hm_print_members,
};
