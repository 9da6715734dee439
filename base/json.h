// JSON through cJSON, made strict on the way in and exact on the way out.
#ifndef HM_BASE_JSON_H
#define HM_BASE_JSON_H

#include <cJSON.h>

#include "base/error.h"

enum { HM_MAX_JSON_DEPTH = 32 };

// A box that is given without z reaches this many metres up and down.
#define HM_ALL_HEIGHTS 1e8

// Text (json_text.c).

// Parses one object from text that need not end in a zero. Refuses trailing text, a repeated key, a zero character, a
// number that is not finite, and nesting beyond HM_MAX_JSON_DEPTH. The caller deletes the object, which is set only on
// success. Any thread may call it.
hm_status hm_json_parse(const void *text, size_t size, cJSON **object, hm_error *error);

// Prints one line of text whose numbers read back exactly. The caller frees it. Null where memory runs out.
char *hm_json_print(const cJSON *json);

// Reading members (json_read.c). The message of a refusal names the member, and a range includes both its ends.

// The member with exactly this name. Null where it is absent or JSON's null, or where `object` is null or no object.
const cJSON *hm_json_member(const cJSON *object, const char *name);

// Refuses an object with a member that is not among the names, and suggests the nearest name.
hm_status hm_json_check_names(const cJSON *object, const char *const *names, size_t count, hm_error *error);

// Reads a member that must be a number from `least` to `most`.
hm_status hm_json_number(const cJSON *object, const char *name, double least, double most, double *value,
                         hm_error *error);

// Reads a member that must be a whole number from `least`, which is not negative, to `most`.
hm_status hm_json_whole(const cJSON *object, const char *name, double least, double most, uint64_t *value,
                        hm_error *error);

// Reads a member that must be an array of exactly `count` numbers. After a refusal some values may have been written.
hm_status hm_json_numbers(const cJSON *object, const char *name, double *values, int count, hm_error *error);

// Reads a member that must be a pose: {"position": [x, y, z], "orientation": {"w", "x", "y", "z"}}.
hm_status hm_json_pose(const cJSON *object, const char *name, hm_pose *pose, hm_error *error);

// Reads a member that must be printable text of at most `longest` bytes. The text belongs to the object.
hm_status hm_json_text(const cJSON *object, const char *name, size_t longest, const char **text, hm_error *error);

// Reads a number from `least` to `most`, or leaves the value as it is where the member is absent.
hm_status hm_json_optional_number(const cJSON *object, const char *name, double least, double most, double *value,
                                  hm_error *error);

// Reads true or false, or leaves the value as it is where the member is absent.
hm_status hm_json_optional_flag(const cJSON *object, const char *name, bool *value, hm_error *error);

// Gives the index of a member's text among the choices, or leaves the index as it is where the member is absent.
hm_status hm_json_optional_choice(const cJSON *object, const char *name, const char *const *choices, size_t count,
                                  int *index, hm_error *error);

// Reads a box from an array with two opposite corners in either order: six numbers, or four for a box of all heights.
// Its message names no member, so the caller adds that.
hm_status hm_json_box(const cJSON *array, hm_box *box, hm_error *error);

// Building (json_build.c). Every hm_json_add function adds a member to an object or, with a null name, an item to an
// array. It returns false or null where memory runs out or the parent is null, so a chain of calls needs one check.

// Adds an item, which may be null for want of memory. It takes the item over, and deletes it on failure.
bool hm_json_add(cJSON *parent, const char *name, cJSON *adopted);

// Adds a copy of the text, with '?' for each byte that is not printable.
bool hm_json_add_text(cJSON *parent, const char *name, const char *text);

// Adds a number. One that is not finite prints as null.
bool hm_json_add_number(cJSON *parent, const char *name, double value);

// Adds an array of numbers.
bool hm_json_add_numbers(cJSON *parent, const char *name, const double *values, int count);

// Adds true or false.
bool hm_json_add_flag(cJSON *parent, const char *name, bool value);

// Adds a box as six exact numbers, which hm_json_box reads.
bool hm_json_add_box(cJSON *parent, const char *name, const hm_box *box);

// Adds a point, rounded to a micrometre so that it prints without the noise of binary fractions.
bool hm_json_add_point(cJSON *parent, const char *name, const double point[3]);

// Adds a box's corners as the members "min" and "max", rounded to a micrometre.
bool hm_json_add_bounds(cJSON *parent, const hm_box *box);

// Adds a pose as a position and a quaternion, which hm_json_pose reads.
bool hm_json_add_pose(cJSON *parent, const char *name, const hm_pose *pose);

// Adds bytes as padded Base64 text.
bool hm_json_add_base64(cJSON *parent, const char *name, const void *bytes, size_t size);

// Adds a deep copy of an item. It fails for a null item.
bool hm_json_add_copy(cJSON *parent, const char *name, const cJSON *original);

// Adds deep copies of all the members of another object.
bool hm_json_add_members(cJSON *parent, const cJSON *object);

// Adds an empty object and returns it. It belongs to the parent.
cJSON *hm_json_add_object(cJSON *parent, const char *name);

// Adds an empty array and returns it. It belongs to the parent.
cJSON *hm_json_add_array(cJSON *parent, const char *name);

// Ends a chain of hm_json_add calls. Returns the item if it is whole; otherwise deletes it and returns null.
cJSON *hm_json_kept(cJSON *json, bool is_whole);

// Rounds to six decimals, and never gives -0. A value of a billion or more is returned as it is.
double hm_round_to_millionths(double value);

#endif
