// Printing answers on standard output.
#ifndef HM_HOST_CLI_PRINT_H
#define HM_HOST_CLI_PRINT_H

#include "host/cli/answer.h"
#include "host/cli/messages.h"

// Prints an answer as one line of JSON, or else through `print`. Fails where standard output cannot take it.
hm_status hm_print_answer(const cJSON *answer, bool as_json, void (*print)(const cJSON *answer), hm_error *error);

// Prints one line for each member of an object. Nulls are left out, and so are arrays of anything but numbers or
// arrays.
void hm_print_members(const cJSON *answer);
// Prints all members of an object on one line, each value before its name.
void hm_print_row(const cJSON *object);
// Prints a heading and the first few texts of an array on one line. An array that is empty or null prints nothing.
void hm_print_names(const char *heading, const cJSON *names);

// Prints an answer's `stations` as a table, after any reason why there are no better ones.
void hm_print_stations(const cJSON *answer);
// Prints an answer's `mission` or `missions` as a table.
void hm_print_missions(const cJSON *answer);
// Prints an answer's `robots`, which have their `health`, as a table. It is in print_robots.c.
void hm_print_robots(const cJSON *answer);

// Prints a comparison's clusters and deviations as a table, and what it has observed. It is in print_findings.c.
void hm_print_comparison(const cJSON *answer);
// Prints a server's `finding` or `findings` as a table. It is in print_findings.c.
void hm_print_findings(const cJSON *answer);
// Prints a sentence for each motion in the `unconstrained` of a registration.
void hm_print_unconstrained(const cJSON *registration);
// Prints what the `alignment` of a comparison says, if the answer has one.
void hm_print_alignment(const cJSON *answer);

#endif
