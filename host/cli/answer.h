// Reading an answer. It may come from a server of another release, so any member may be absent or of another type.
#ifndef HM_HOST_CLI_ANSWER_H
#define HM_HOST_CLI_ANSWER_H

#include "base/json.h"

// Returns an object's number, or NaN where it has none of that name.
double hm_number_in(const cJSON *object, const char *name);
// Returns one of the numbers in an object's array, or NaN where there is none.
double hm_coordinate_in(const cJSON *object, const char *name, int axis);
// Returns a string's text for printing: "?" where it is not printable, and empty where the item is null or no string.
const char *hm_shown_text(const cJSON *string);
// Returns the text of an object's member for printing, as hm_shown_text gives it.
const char *hm_text_in(const cJSON *object, const char *name);
// Whether an object's member is this text.
bool hm_text_is(const cJSON *object, const char *name, const char *text);

// Counts what calls for attention in any answer: a comparison's clusters and deviations, a server's confirmed findings,
// one for all its untracked differences, and an inspection's extras and objects that are shifted, missing or of another
// shape.
int hm_count_findings(const cJSON *answer);
// Returns the lesser of a comparison's observed shares, or NaN for any other answer.
double hm_least_coverage(const cJSON *answer);

#endif
