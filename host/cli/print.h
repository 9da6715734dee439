// What the command line shows: answers on standard output, and all else on standard error.
#ifndef HM_HOST_CLI_PRINT_H
#define HM_HOST_CLI_PRINT_H

#include "base/json.h"

// One line for each member, objects' members included. Arrays of objects are left out.
void hm_print_members(const cJSON *answer);
void hm_print_clusters(const cJSON *answer);
void hm_print_stations(const cJSON *answer);

// As JSON, or else through `print`. Fails where standard output cannot take it.
hm_status hm_print_answer(const cJSON *answer, bool as_json, void (*print)(const cJSON *answer), hm_error *error);

// A line such as "hallmap: warning: ...".
void hm_print_note(const char *kind, const char *message);
hm_warnings hm_printed_warnings(void);
hm_warnings hm_printed_notes(void);
// A bar with the time left, on a terminal only. At 1 it is taken away.
void hm_print_progress(double done);

#endif
