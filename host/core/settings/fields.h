// A setting as a field of the library's option structs and of requests: its default, and the check of its value.
#ifndef HM_HOST_CORE_SETTINGS_FIELDS_H
#define HM_HOST_CORE_SETTINGS_FIELDS_H

#include "base/json.h"
#include "host/core/settings/table.h"

// Returns the default of a setting of one number, or 0 where it has none.
double hm_setting_default(hm_setting_id id);
// Writes the default of a numeric setting, as many numbers as it takes. They are zeros where it has none.
void hm_setting_defaults(hm_setting_id id, double *numbers);

// Refuses NaN, and a number that is outside the setting's range. The message names the setting's key.
hm_status hm_setting_check_number(hm_setting_id id, double number, hm_error *error);

// Reads the member that has the setting's key, and refuses it unless it is a number in the setting's range. The value
// stays as it is after a failure, and where the object is null or has no such member.
hm_status hm_setting_read_number(const cJSON *object, hm_setting_id id, double *value, hm_error *error);
// Reads the member that has the setting's key, as the index of one of the setting's choices. The index stays as it is
// after a failure, and where the object is null or has no such member.
hm_status hm_setting_read_choice(const cJSON *object, hm_setting_id id, int *index, hm_error *error);

#endif
