// One run of a command: what it is given, and what most commands derive from that.
#ifndef HM_HOST_CLI_CALL_H
#define HM_HOST_CLI_CALL_H

#include "formats/io/output.h"
#include "host/analysis/plan/options.h"
#include "host/core/exchange/exchange.h"
#include "host/core/settings/values.h"
#include "ipc/ranks.h"

typedef struct hm_call {
    const hm_settings *settings; // with their defaults filled in
    const char *const *operands; // the words that are not flags
    size_t operand_count;
    hm_ranks ranks;          // zeros, except for `map` under MPI
    hm_context *context;     // null for a command that needs none
    const hm_sensor *sensor; // null without the setting
    cJSON *answer;           // for the command to fill in; it is printed if it has members
} hm_call;

// Returns the survey of all the operands, read as the settings say. Only the first rank prints its warnings and
// progress.
hm_survey hm_survey_from(const hm_call *call);
// Returns the survey of the operands from the second on, for a command whose first operand is a model or a target.
hm_survey hm_scans_survey_from(const hm_call *call);
// Returns the survey of the first operand, as the clouds that the others are held against. They have poses of their
// own, and no transform.
hm_survey hm_model_survey_from(const hm_call *call);

// Refuses the path of a setting if it cannot be written, or is one of the operands. A setting without a value passes.
hm_status hm_check_output(const hm_call *call, hm_setting_id id, hm_error *error);

// Returns the title of a page or a picture: the words, and then the name of the first operand without its folder.
hm_path hm_title_for(const hm_call *call, const char *words);
// Returns the title of a page or a picture of the changes from the first operand to the second.
hm_path hm_title_for_changes(const hm_call *call);

#endif
