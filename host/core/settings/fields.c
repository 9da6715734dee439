// Takes defaults and ranges from the table of settings.
#include "host/core/settings/fields.h"

#include <assert.h>
#include <string.h>

#include "base/number.h"

void hm_setting_defaults(hm_setting_id id, double *numbers) {
    const char *text = hm_setting_table[id].default_text;
    const size_t count = hm_setting_number_count(id);
    if (!text || !hm_parse_list(text, ",", numbers, count)) {
        assert(!text && "every default in the table can be parsed");
        memset(numbers, 0, count * sizeof *numbers);
    }
}

double hm_setting_default(hm_setting_id id) {
    assert(hm_setting_number_count(id) == 1);
    double number = 0;
    hm_setting_defaults(id, &number);
    return number;
}

hm_status hm_setting_check_number(hm_setting_id id, double number, hm_error *error) {
    const hm_setting *setting = &hm_setting_table[id];
    if (number >= setting->least && number <= setting->most) {
        return HM_OK;
    }
    return hm_fail_input(error, "\"%s\" must be a number from %s to %s", setting->key,
                         hm_format_number(setting->least).text, hm_format_number(setting->most).text);
}

hm_status hm_setting_read_number(const cJSON *object, hm_setting_id id, double *value, hm_error *error) {
    const hm_setting *setting = &hm_setting_table[id];
    return hm_json_optional_number(object, setting->key, setting->least, setting->most, value, error);
}

hm_status hm_setting_read_choice(const cJSON *object, hm_setting_id id, int *index, hm_error *error) {
    const hm_choices choices = hm_setting_choices(id);
    const char *names[HM_MAX_CHOICES] = {0};
    for (size_t i = 0; i < choices.count; i++) {
        names[i] = choices.names[i].text;
    }
    return hm_json_optional_choice(object, hm_setting_table[id].key, names, choices.count, index, error);
}
