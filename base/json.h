// JSON through cJSON, made strict on the way in and exact on the way out.
#ifndef HM_BASE_JSON_H
#define HM_BASE_JSON_H

#include <cJSON.h>

#include "base/error.h"

enum { HM_MAX_JSON_DEPTH = 32 };

// Parses one object from text that need not end in a zero. Refuses trailing text, a repeated key, a zero character, a
// number that is not finite, and nesting beyond the limit. The caller deletes the result.
hm_status hm_json_parse(const void *text, size_t size, cJSON **object, hm_error *error);

// The member with exactly this name. Null where it is absent or JSON's null.
const cJSON *hm_json_member(const cJSON *object, const char *name);
// Refuses a member that is not among the names, and suggests the nearest.
hm_status hm_json_check_names(const cJSON *object, const char *const *names, size_t count, hm_error *error);

// These refuse a member that is absent, of another type or out of range, and name it.
hm_status hm_json_number(const cJSON *object, const char *name, double least, double most, double *value,
                         hm_error *error);
hm_status hm_json_whole(const cJSON *object, const char *name, double least, double most, uint64_t *value,
                        hm_error *error);
hm_status hm_json_numbers(const cJSON *object, const char *name, double *values, int count, hm_error *error);
hm_status hm_json_pose(const cJSON *object, const char *name, hm_pose *pose, hm_error *error);
// Printable text of at most `longest` bytes, which belongs to the object.
hm_status hm_json_text(const cJSON *object, const char *name, size_t longest, const char **text, hm_error *error);

// These leave the value as it is where the member is absent.
hm_status hm_json_optional_number(const cJSON *object, const char *name, double least, double most, double *value,
                                  hm_error *error);
hm_status hm_json_optional_flag(const cJSON *object, const char *name, bool *value, hm_error *error);
// The index of its text among the choices.
hm_status hm_json_optional_choice(const cJSON *object, const char *name, const char *const *choices, size_t count,
                                  int *index, hm_error *error);

#define HM_ALL_HEIGHTS 1e8
// Two opposite corners in either order, as six numbers or, for all heights, as four. Messages name no member.
hm_status hm_json_box(const cJSON *array, hm_box *box, hm_error *error);

// These add a member to an object or, with a null name, an item to an array. They are false or null where memory runs
// out or the parent is null, so that a chain of them needs one check.
bool hm_json_add(cJSON *parent, const char *name, cJSON *adopted);
bool hm_json_add_text(cJSON *parent, const char *name, const char *text);
bool hm_json_add_number(cJSON *parent, const char *name, double value);
bool hm_json_add_numbers(cJSON *parent, const char *name, const double *values, int count);
bool hm_json_add_flag(cJSON *parent, const char *name, bool value);
bool hm_json_add_box(cJSON *parent, const char *name, const hm_box *box);
bool hm_json_add_pose(cJSON *parent, const char *name, const hm_pose *pose);
bool hm_json_add_base64(cJSON *parent, const char *name, const void *bytes, size_t size);
bool hm_json_add_copy(cJSON *parent, const char *name, const cJSON *original);
// Copies of all the members of another object.
bool hm_json_add_members(cJSON *parent, const cJSON *object);
cJSON *hm_json_add_object(cJSON *parent, const char *name);
cJSON *hm_json_add_array(cJSON *parent, const char *name);

// The end of such a chain: the item if it is whole, and otherwise null, with the item deleted.
cJSON *hm_json_kept(cJSON *json, bool is_whole);

// One line of text, whose numbers read back exactly, or null where memory runs out. The caller frees it.
char *hm_json_print(const cJSON *json);

// Adds a point, rounded to a micrometre so that it prints without the noise of binary fractions.
bool hm_json_add_point(cJSON *parent, const char *name, const double point[3]);
// Adds `min` and `max` in the same way.
bool hm_json_add_bounds(cJSON *parent, const hm_box *box);
double hm_round_to_millionths(double value);

#endif
