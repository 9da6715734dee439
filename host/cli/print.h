// What the command line shows: answers on standard output, and all else on standard error.
#ifndef HM_HOST_CLI_PRINT_H
#define HM_HOST_CLI_PRINT_H

#include "base/json.h"
#include "host/cli/messages.h"

// One line for each member, objects' members included. Arrays of objects are left out.
void hm_print_members(const cJSON *answer);
// All its members on one line.
void hm_print_row(const cJSON *object);
void hm_print_stations(const cJSON *answer);
void hm_print_missions(const cJSON *answer);
// The first few of an array, on one line, unless it is empty.
void hm_print_names(const char *heading, const cJSON *names);

// print_findings.c
void hm_print_comparison(const cJSON *answer);
void hm_print_findings(const cJSON *answer);
// What an answer has that calls for attention: clusters, deviations and confirmed findings.
int hm_count_findings(const cJSON *answer);
// The lesser of a comparison's observed shares, or NaN for any other answer.
double hm_least_coverage(const cJSON *answer);

// For printing what may be absent or of another type: NaN, and empty or printable text.
double hm_number_in(const cJSON *object, const char *name);
double hm_coordinate_in(const cJSON *object, const char *name, int axis);
const char *hm_text_in(const cJSON *object, const char *name);
const char *hm_shown_text(const cJSON *string);

// As JSON, or else through `print`. Fails where standard output cannot take it.
hm_status hm_print_answer(const cJSON *answer, bool as_json, void (*print)(const cJSON *answer), hm_error *error);

#endif
