// What a command is, and what it is given.
#ifndef HM_HOST_CLI_COMMAND_H
#define HM_HOST_CLI_COMMAND_H

#include "base/json.h"
#include "formats/io/output.h"
#include "hallmap/hallmap.h"
#include "host/analysis/change/rules.h"
#include "host/analysis/plan/options.h"
#include "host/cli/settings.h"
#include "host/core/exchange/exchange.h"
#include "host/core/integrate/filter.h"
#include "host/pipeline/sim/hall.h"
#include "ipc/client.h"
#include "ipc/ranks.h"

// The maps are destroyed after the command, whatever its outcome.
typedef struct hm_call {
    const hm_settings *settings;
    const char *const *operands;
    size_t operand_count;
    hm_ranks ranks;
    hm_context *context;
    const hm_sensor *sensor; // null without the setting
    hm_map *map, *model;
    cJSON *answer; // for the command to fill in; it is printed if it has members
} hm_call;

typedef struct hm_command {
    const char *name;
    unsigned bit;
    const char *operands; // as help shows them
    size_t fewest_operands, most_operands;
    const char *summary;
    const char *example;
    // Refuses wrong usage before any work is done. May be null.
    hm_status (*check)(const hm_settings *settings, hm_error *error);
    hm_status (*run)(hm_call *call, hm_error *error);
    // For a person.
    void (*print)(const cJSON *answer);
} hm_command;

extern const hm_command hm_info_command, hm_map_command, hm_convert_command, hm_query_command, hm_compare_command,
    hm_next_command, hm_serve_command, hm_simulate_command, hm_ask_command, hm_doctor_command, hm_plan_command,
    hm_similarity_command, hm_rehearse_command, hm_inspect_command, hm_register_command, hm_calibrate_command,
    hm_keygen_command, hm_replay_command, hm_report_command, hm_route_command, hm_grasp_command;

// options.c: the library's options from the settings.
hm_context_options hm_context_options_from(const hm_settings *settings);
hm_status hm_rules_from(const hm_settings *settings, hm_rules *rules, hm_error *error);
hm_status hm_scan_filter_from(const hm_settings *settings, hm_scan_filter *filter, hm_error *error);
hm_status hm_planning_from(const hm_call *call, hm_planning *planning, hm_error *error);
// For `next`.
hm_status hm_check_station_count(const hm_settings *settings, hm_error *error);
// All of space where --box is not given.
hm_box hm_box_from(const hm_settings *settings);
size_t hm_station_count_from(const hm_settings *settings);
// The fields that start a mission, but for its position.
hm_status hm_add_mission_settings(const hm_call *call, cJSON *request, hm_error *error);
hm_hall_options hm_hall_options_from(const hm_settings *settings);
hm_status hm_connect_from(const hm_settings *settings, hm_client **client, hm_error *error);
hm_exchange_options hm_exchange_options_from(const hm_settings *settings);
// From a setting of x, y, z, roll, pitch and yaw.
hm_pose hm_pose_of(const hm_settings *settings, hm_setting_id id);
hm_survey hm_survey_from(const hm_call *call);
// For the clouds that others are held against, which have poses of their own and no transform.
hm_survey hm_model_survey_from(const hm_call *call);
// A map of any format. A twin gets the resolution of the call's map, if that is open.
hm_status hm_open_operand(const hm_call *call, size_t index, hm_map **map, hm_error *error);
bool hm_wants_picture(const hm_settings *settings);
// The words, and the name of the first operand without its folder.
hm_path hm_title_for(const hm_call *call, const char *words);
hm_path hm_title_for_changes(const hm_call *call);
// Refuses an output that cannot be written, or is one of the operands.
hm_status hm_check_output(const hm_call *call, const char *output, hm_error *error);

#endif
