// What a command is. Each has a file of its name, which turns settings into options, calls the library and prints.
#ifndef HM_HOST_CLI_COMMAND_H
#define HM_HOST_CLI_COMMAND_H

#include "host/cli/call.h"
#include "host/cli/options.h"

typedef struct hm_command {
    const char *name;
    unsigned bit;         // its HM_FOR bit, by which the table of settings names it
    const char *operands; // as help shows them
    size_t fewest_operands, most_operands;
    const char *summary;
    const char *example; // the words after the command's name
    // Refuses wrong usage before any work is done. Of the call, only the settings and operands are set. May be null.
    hm_status (*check)(const hm_call *call, hm_error *error);
    // Does the work, and fills in the call's answer.
    hm_status (*run)(hm_call *call, hm_error *error);
    // Prints the answer for a person.
    void (*print)(const cJSON *answer);
} hm_command;

extern const hm_command hm_info_command, hm_map_command, hm_convert_command, hm_query_command, hm_compare_command,
    hm_next_command, hm_serve_command, hm_simulate_command, hm_ask_command, hm_doctor_command, hm_plan_command,
    hm_similarity_command, hm_rehearse_command, hm_inspect_command, hm_register_command, hm_calibrate_command,
    hm_keygen_command, hm_replay_command, hm_report_command, hm_route_command, hm_grasp_command, hm_backup_command,
    hm_check_command, hm_repair_command;

#endif
